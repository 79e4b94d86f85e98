"""Each mini-sector: the penalty models, the policies, and the acados solve."""
