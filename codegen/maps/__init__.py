"""Fitting of the lap and stint maps."""
