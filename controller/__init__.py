"""All that runs in the car."""
