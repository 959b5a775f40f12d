"""JSON and JSON Lines as a table."""
