"""Mean motion: observed mean elements, averaged equations and the long-arc fit (Deleflie et al. 2003)."""
