"""What the supervisor tells the pit wall, and when."""
