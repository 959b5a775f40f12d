"""Rules for a table of rankings."""
