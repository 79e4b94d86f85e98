"""From a car's own logs to its car file, its track and its driver."""
