"""The vehicle model and its minimum-time laps."""
