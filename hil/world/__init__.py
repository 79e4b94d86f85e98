"""The simulated car, its rivals and the race between them."""
