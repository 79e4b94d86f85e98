"""The circuit, as the car drives it."""
