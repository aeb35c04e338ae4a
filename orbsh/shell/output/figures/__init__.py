"""Figures and maps: their description from records and results, and their drawing as text or as pictures."""
