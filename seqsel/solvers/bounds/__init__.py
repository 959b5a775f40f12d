"""Numbers that no sequence can exceed."""
