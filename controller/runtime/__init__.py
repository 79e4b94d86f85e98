"""Runs the controller on live links, within deadlines."""
