"""The solvers against their peers and their budgets."""
