"""The mini-sector problem, for acados."""
