"""Models of the C solvers, their generation and their build."""
