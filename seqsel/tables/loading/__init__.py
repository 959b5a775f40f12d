"""The parts of `load`: which rows are kept, how columns grow, and the limits on both."""
