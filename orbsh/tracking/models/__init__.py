"""The observation equations, one file for each kind of measurement: `laser`, `doris`, `positions` and `gps`.

`measurements` defines what a kind must give, `ground` adds what all stations share, and `registry` finds the kind of a
record. `troposphere`, `displacement` and `geocentre` are corrections from the IERS Conventions (2010).
"""
