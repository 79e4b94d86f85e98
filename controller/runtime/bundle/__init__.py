"""Checks and loads the folder that the car runs from."""
