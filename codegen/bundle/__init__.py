"""Writes the folder that the car runs from."""
