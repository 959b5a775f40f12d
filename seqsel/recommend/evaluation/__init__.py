"""Protocols that test a model on events it has not seen, and their measures."""
