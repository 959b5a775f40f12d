"""Hyperedges and skipped picks: a search, a proof and a bound that score whole sequences."""
