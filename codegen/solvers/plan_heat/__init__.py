"""Heat in the planner."""
