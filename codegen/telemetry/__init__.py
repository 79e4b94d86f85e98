"""From a data logger's file to named channels on a time base, and from an outing to its laps."""
