"""The rules that plan how a table is read as a log of events."""
