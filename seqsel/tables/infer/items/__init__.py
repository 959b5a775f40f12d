"""Rules for the tables that go with a graph or a log: needs, costs, titles and lists of items."""
