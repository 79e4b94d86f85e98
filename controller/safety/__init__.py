"""The last check on energy and the rules: the only code that may overrule a plan."""
