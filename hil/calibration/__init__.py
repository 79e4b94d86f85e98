"""Mini-sectors and overtaking odds, learned from recorded races."""
