"""Boxlap, the race strategist inside an electric endurance car."""
