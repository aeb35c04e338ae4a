"""The figures of docs/accuracy.md for precise orbits. `pytest -m long -s` prints them."""

from functools import cache

import numpy as np
import pytest

import orbsh
from orbsh import Choice, Epoch, Model, fit_joint, fit_orbit

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")]
WEEKS = {"260418": ("041[3-7]",), "260425": ("042[0-4]",), "260502": ("042[7-9]", "0430", "0501")}
LAGEOS = ("lageos1", "lageos2")
LOW_SPHERES = {"starlette": 0.013, "stella": 0.025, "ajisai": 0.014, "lares": 0.018}  # m that each must predict
# The same with nothing solved from other weeks. EGM2008 gives 7.2, 6.9, 16.6, 26.4, 14.9 and 28.2 mm.
PREDICTED_BY_DEFAULT = {
    "lageos1": 0.0058,
    "lageos2": 0.0062,
    "starlette": 0.0105,
    "stella": 0.019,
    "ajisai": 0.0125,
    "lares": 0.014,
}


@cache
def load(data, *patterns):
    return orbsh.load(*sorted(path for pattern in patterns for path in data.glob(pattern)))


def network(data):
    return load(data, "slr/stations/SLRF*", "slr/stations/ecc*", "slr/stations/*.blq")


def ranges(data, name, week):
    folder = "slr/lageos1" if name == "lageos1" else f"slr/spheres_2026/{name}"
    return load(data, *(f"{folder}/*2026{days}*" for days in WEEKS[week]))


def start(data, name, week):
    return load(data, f"orbits/lageos1_2026/*{week}*" if name == "lageos1" else f"slr/spheres_2026/{name}/*.{week}.*")


@cache
def winter(data, **options):
    starts = [load(data, "orbits/lageos1_2026/*260[12]*"), load(data, "slr/lageos_winter/nsgf*")]
    both = [load(data, f"slr/lageos_winter/{name}*") for name in LAGEOS]
    return fit_joint(both, Model(), stations=network(data), starts=starts, **options)


def mm(values):
    return np.round(np.array(values, float) * 1e3, 1).tolist()


def test_lageos_with_the_winters_stations(data, tmp_path):
    orbsh.save(winter(data).stations, tmp_path / "winter.snx")
    stations = orbsh.load(tmp_path / "winter.snx")
    fits = [
        fit_orbit(ranges(data, name, week), Model(), stations=stations, start=start(data, name, week), validate=True)
        for name in LAGEOS
        for week in WEEKS
    ]
    predicted = [fit.predicted.rms for fit in fits]
    factors = [float(fit.radiation) for fit in (*fits, *winter(data).arcs)]
    rejected = sum(fit.rejected for fit in fits) / sum(fit.used + fit.rejected for fit in fits)
    print("predicted", mm(predicted), "radiation", min(factors), max(factors), "rejected", rejected)
    assert np.mean(predicted) < 0.009 and np.abs(np.array(factors) - 1).max() < 0.05 and all(fit.good for fit in fits)


def test_the_errors_of_lageos_are_honest(data):
    """Fits to the odd and to the even passes share the stations' errors, so they test the unscaled formal errors."""
    ratios = []
    for name in LAGEOS:
        for week in WEEKS:
            whole = ranges(data, name, week)
            order = np.argsort([rows[0] for rows in whole.by_pass()])
            halves = (np.sort(np.concatenate([whole.by_pass()[k] for k in order[half::2]])) for half in (0, 1))
            odd, even = (
                fit_orbit(whole.take(rows), Model(), stations=network(data), start=start(data, name, week))
                for rows in halves
            )
            (difference,) = orbsh.compare_orbits(odd.orbit, even.orbit).values()
            sigmas = np.hypot(*(np.array(list(fit.precision.values())) / fit.precision_scale for fit in (odd, even)))
            ratios.append(np.sqrt(np.square(difference.local).mean(axis=0)) / sigmas)
    pooled = np.sqrt(np.square(ratios).mean(axis=0))
    print("difference over sigma", pooled.round(2))
    assert (pooled > 0.7).all() and (pooled < 1.4).all()


def test_fits_to_disjoint_halves_of_the_stations_differ_as_their_precision_says(data):
    ratios = []
    for name in (*LOW_SPHERES, "lageos2"):
        for week in WEEKS:
            whole, options = ranges(data, name, week), {"stations": network(data), "start": start(data, name, week)}
            codes = np.unique(whole.stations)
            halves = (whole.take(np.isin(whole.stations, codes[half::2])) for half in (0, 1))
            first, second = (fit_orbit(half, Model(), **options) for half in halves)
            (difference,) = orbsh.compare_orbits(first.orbit, second.orbit).values()
            sigmas = np.hypot(list(first.precision.values()), list(second.precision.values()))
            ratios.extend(np.sqrt(np.square(difference.local).mean(axis=0)) / sigmas)
    print(
        "difference over sigma: median", np.median(ratios), "largest", max(ratios), "under 2", np.less(ratios, 2).sum()
    )
    assert 0.7 < np.median(ratios) < 1.4
    assert np.less(ratios, 2).mean() >= 0.8


def test_monthly_flattening_beside_the_published_one(data):
    fit = winter(data, field=2, per=30 * 86400.0)
    published = orbsh.load(*(data / "fields").glob("TN-14*"))
    for month in fit.solutions[:2]:
        row = np.abs(published.epochs - (month.start + month.end) // 2).argmin()
        ours = month.field.in_tide_system("zero_tide").coefficients[0, 2, 0]
        difference = ours - published.values[row, 0]
        print(month.start, Epoch(published.epochs[row]), difference, month.coefficients["C20"].sigma)
        assert abs(difference) < 4e-10


def test_the_low_spheres_with_the_field_of_other_weeks(data):
    names, options = (*LOW_SPHERES, *LAGEOS), {"stations": network(data), "field": 10}
    normals = {}
    for week in WEEKS:
        own = [ranges(data, name, week) for name in names]
        fit = fit_joint(own, Model(), starts=[start(data, name, week) for name in names], **options)
        print(week, [(arc.satellite, *mm([arc.rms])) for arc in fit.arcs], [arc.error for arc in fit.failed])
        assert max(arc.rms for arc in fit.arcs) < 0.015  # m
        normals[week] = fit.normals
    found = {name: [] for name in LOW_SPHERES}
    for week in WEEKS:
        others = fit_joint([own for other, own in normals.items() if other != week], Model(), **options)
        for name in LOW_SPHERES:
            own = {"stations": others.stations, "start": start(data, name, week), "validate": True}
            found[name].append(fit_orbit(ranges(data, name, week), Model(gravity=others.field), **own).predicted.robust)
    print({name: mm([*own, np.mean(own)]) for name, own in found.items()})
    assert all(np.mean(found[name]) < limit for name, limit in LOW_SPHERES.items())


def jason(data, arc):
    return load(data, f"orbits/jason3_2019/*b19{arc}*")


def axes(fit):
    return mm([fit.radial.rms, fit.along.rms, fit.cross.rms])


@pytest.mark.parametrize("arc", [340, 350, 360])
def test_jason_with_the_field_thawed(data, arc):
    plain, thawed = (fit_orbit(jason(data, arc), Model(), choices=own) for own in ((), [Choice("field", True)]))
    print(arc, axes(plain), "thawed", axes(thawed))
    assert plain.good and thawed.good and thawed.radial.rms < 0.007 and plain.radial.rms < 0.008
    assert arc != 350 or plain.along.rms < 0.035


def test_jason_with_the_field_of_its_other_arcs(data):
    others = fit_joint([jason(data, 350), jason(data, 360)], Model(), arc=10 * 86400.0, field=5)
    fit = fit_orbit(jason(data, 340), Model(gravity=others.field))
    print(len(others.arcs), "arcs", axes(fit))
    assert fit.radial.rms < 0.008


def test_jason_with_the_months_field(data):
    field = orbsh.merge(Model().source_field, load(data, "fields/monthly/*2019335*"), degree=40)
    fit = fit_orbit(jason(data, 340), Model(gravity=field))
    print(axes(fit))
    assert fit.radial.rms < 0.009


def test_jason_across_its_burn(data):
    fit = fit_orbit(jason(data, 330), Model())
    (burn,) = fit.manoeuvres
    print(axes(fit), burn.epoch, mm(list(burn.delta_v.values())))
    assert fit.good and fit.radial.rms < 0.02 and abs(burn.epoch - Epoch.parse("2019-12-03T15:26:37")) < 300e9
    # The step of the mean semi-major axis gives the size by Gauss's equation, with no fit of the orbit.
    mean = orbsh.reduce_orbit(jason(data, 330), Model(), 86400.0, 21600.0).elements
    before, after = (np.median(mean.values[rows, 0]) for rows in (mean.epochs < burn.epoch, mean.epochs > burn.epoch))
    print("from the mean a", (after - before) * np.pi / mean.period)
    assert burn.delta_v.along == pytest.approx((after - before) * np.pi / mean.period, abs=2e-4)


def test_the_space_station_across_its_reboost(data):
    fit = fit_orbit(load(data, "orbits/dialects/ISS*.txt"), Model())
    (burn,) = fit.manoeuvres
    print(axes(fit), burn.epoch, burn.duration, mm(list(burn.delta_v.values())))
    assert fit.good and fit.rms < 1.0 and 1.5 < burn.delta_v.along < 1.7


@pytest.mark.parametrize("name", PREDICTED_BY_DEFAULT)
def test_the_default_field_predicts_the_spheres_passes(data, name):
    """None of these ranges went into the field: those of TN-14 end in February 2026."""
    fits = [
        fit_orbit(
            ranges(data, name, week), Model(), stations=network(data), start=start(data, name, week), validate=True
        )
        for week in WEEKS
    ]
    robust = [fit.predicted.robust for fit in fits]
    print(name, "robust", mm([*robust, np.mean(robust)]), "predicted.rms", mm([fit.predicted.rms for fit in fits]))
    assert np.mean(robust) < PREDICTED_BY_DEFAULT[name]


def test_topex_before_the_fields_data_is_no_worse(data):
    default, static = (fit_orbit(load(data, "orbits/topex_1997/*"), Model(gravity=name)) for name in (None, "EGM2008"))
    print(axes(default), "static", axes(static))
    assert default.radial.rms <= static.radial.rms
