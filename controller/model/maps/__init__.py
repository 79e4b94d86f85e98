"""What the offline laps say about one car on one circuit."""
