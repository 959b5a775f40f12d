"""From a path to bytes: pipes, folders, archives and encodings."""
