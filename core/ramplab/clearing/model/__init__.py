"""The clearing problem, stated once in cvxpy."""
