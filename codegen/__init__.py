"""Offline work: the vehicle model, map fitting and solver generation."""
