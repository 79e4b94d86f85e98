"""What to do about the cars nearby."""
