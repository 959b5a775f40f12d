"""Rankings as a graph, in which a -> b weighs the rankings with a before b."""
