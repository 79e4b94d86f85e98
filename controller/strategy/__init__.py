"""Each lap: the planner, its fallback, and rollouts for cautions and for the last call."""
