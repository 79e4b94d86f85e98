"""The plan for the rest of the race."""
