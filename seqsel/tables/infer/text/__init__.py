"""Rules for a text file's separator, its header, and what stands above its rows."""
