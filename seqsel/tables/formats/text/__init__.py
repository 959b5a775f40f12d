"""Separated values: CSV and its relatives."""
