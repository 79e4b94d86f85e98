"""Recorded telemetry: reading, merging and writing logs."""
