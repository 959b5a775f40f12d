"""From a config to tasks, to rows, to a result file."""
