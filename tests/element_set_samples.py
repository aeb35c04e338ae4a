"""A published element set, and edited copies of it."""

from orbsh.formats.orbits.tle import checksum

# Vanguard 1, the first test case of Vallado et al. (2006), and its TEME state after six hours, in km and km/s.
ONE = "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753"
TWO = "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667"


def edited(line, old, new):
    body = line[:-1].replace(old, new)
    return body + str(checksum(body))


def lines(*changes):
    first, second = ONE, TWO
    for old, new in changes:
        first, second = edited(first, old, new), edited(second, old, new)
    return f"{first}\n{second}\n"
