"""The published algorithms, each as its paper states it, and the random baseline."""
