"""What the race shows of the real car: its consumption, its pace and its charging rate."""
