"""Logs in memory, the models learned from them, and their measurement."""
