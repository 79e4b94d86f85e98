"""The car, in the numbers that the solvers take."""
