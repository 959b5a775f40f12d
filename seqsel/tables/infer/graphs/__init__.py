"""The rules for a table of edges or a matrix. `plan.plan_graph` applies them."""
