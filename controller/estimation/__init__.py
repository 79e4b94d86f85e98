"""What the race shows of the real car: its consumption, its lap time and its charging power."""
