"""Speed, memory and quality beside peers, in one run. Start it with scripts/benchmark."""
