"""The supervisor's log: JSON Lines, only ever appended to. schema.py describes its records."""
