"""The race clock, the place on the lap and the energy, from what the links report."""
