"""The formats of gravity fields and of normal equations."""
