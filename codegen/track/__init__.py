"""From a track file to a line that a car would drive."""
