"""Half a day of simulated ranges to a high satellite, and fits of its state alone."""

from functools import cache

from support import HIGH, SAMPLES, flown

from orbsh import Choice, fit_orbit, load, simulate_tracking

_ONLY_THE_STATE = tuple(Choice(group, free=False) for group in ("drag", "radiation", "along", "hill"))


@cache
def network():
    return load(SAMPLES / "doris_beacons_1993.csv")


def truth():
    """The orbit and its model."""
    return flown(0.5, 4, HIGH, 60.0, "lageos1")


def simulated_ranges(**options):
    orbit, model = truth()
    return simulate_tracking(orbit, network(), model, laser=True, sigma=0.005, **options)


def fitted(data, choices=(), **options):
    orbit, model = truth()
    return fit_orbit(data, model, stations=network(), start=orbit, choices=(*_ONLY_THE_STATE, *choices), **options)
