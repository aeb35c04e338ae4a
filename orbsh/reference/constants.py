"""Physical constants in SI units. Those of the Earth follow the IERS Conventions (2010), tables 1.1 and 1.2."""

import math

C = 299_792_458.0
GM = 3.986004415e14  # compatible with TT
EARTH_RADIUS = 6_378_136.6
EARTH_SPIN = 7.292115146706979e-5
J2 = 1.0826359e-3
AU = 149_597_870_700.0
SUN_RADIUS = 6.957e8
GM_SUN = 1.32712440041e20
GM_MOON = 4.9028000661e12
SOLAR_PRESSURE = 1361.0 / C  # N/m2 at 1 au
ARCSECOND = math.pi / 648_000
YEAR = 365.25 * 86400
