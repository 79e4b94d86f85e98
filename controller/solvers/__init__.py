"""Bindings to the compiled C library."""
