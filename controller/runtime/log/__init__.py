"""The supervisor's log: JSON Lines, only ever appended to. docs/supervisor.md gives its records."""
