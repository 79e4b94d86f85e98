"""The last check on energy, heat and the rules: the only code that may overrule a plan."""
