"""Small inputs of the example scripts."""
