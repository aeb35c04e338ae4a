"""Replayable example scripts."""
