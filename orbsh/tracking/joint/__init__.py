"""Many arcs and satellites in one solution for the gravity field, the stations and their range biases.

`fit` is the entry. `arcs` splits the data, `reduction` turns one arc into normal equations, `accumulation` runs the
arcs and adds their equations, and `solution` solves the sum under a datum.
"""
