"""What is learned from a log, and how it picks."""
