"""The paper's Problem 1: its cone program, and the branch and bound around it."""
