"""The vehicle model in C, driven along given speeds."""
