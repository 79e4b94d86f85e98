"""Policies on the same drawn races."""
