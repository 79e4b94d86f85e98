"""What the observations say of our car, the rivals and the flags: together, the belief."""
