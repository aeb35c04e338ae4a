"""Batch least-squares estimation, shared by every fit (Montenbruck and Gill 2000, "Satellite Orbits", chapter 8).

`keys`, `parameters` and `areas` say what is estimated. A measurement model supplies linearised observations as
`blocks`, which add up to the normal `equations`; `least_squares` holds their solution. `adjustment` repeats the
solution under the weights of `robust` and `variance_components`. `validation`, `verdict` and `report` judge and
describe the result. Nothing here knows an orbit or a kind of measurement.
"""
