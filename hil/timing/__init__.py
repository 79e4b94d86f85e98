"""Timing files of recorded races."""
