"""What cells hold: ids, numbers, times and lists."""
