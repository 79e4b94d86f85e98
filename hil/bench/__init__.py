"""The hardware-in-the-loop bench, and replay of recorded logs."""
