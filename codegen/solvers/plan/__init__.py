"""The race planner."""
