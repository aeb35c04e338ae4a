"""A user's program that calls every public function and reads its result. It must run, and pass `mypy --strict`."""

import sys
from pathlib import Path

import orbsh
from orbsh import Accelerations, Elements, ElementSets, Field, Model, Orbit, Stations

HOUR = 3600 * 10**9
SAMPLES, OUTPUT = map(Path, sys.argv[1:3])


def records() -> list[float]:
    orbit = orbsh.load(SAMPLES / "sample.sp3.gz", kind=Orbit)
    orbsh.save(orbit, OUTPUT / "orbit.csv", force=True)
    removed = orbsh.cut(orbit, orbit.start, orbit.start + HOUR)
    whole: Orbit = orbsh.merge(removed.record, orbit.select(end=orbit.start + HOUR))
    noisy = orbsh.simulate_orbit(whole, 0.01)
    pieces = [OUTPUT / "first.sp3", OUTPUT / "second.sp3"]
    orbsh.save(orbit.select(end=orbit.start + 3 * HOUR), pieces[0], force=True)
    orbsh.save(noisy.select(start=orbit.start + 2 * HOUR), pieces[1], force=True)
    return [
        removed.removed,
        orbsh.look(orbit).altitude.mean,
        orbsh.stats(orbit).columns["z"].max,
        orbsh.compare_orbits(orbit, noisy).radial.rms,
        orbsh.helmert(orbit, noisy).rms.radial,
        orbsh.overlaps(orbsh.load(*pieces, kind=Orbit)).count,
        len(orbit.to_pandas()),
        orbsh.satellites().count,
        orbsh.describe_satellite("champ").mass,
        orbsh.load_satellite("lares").mass,
        orbsh.describe_model(Model()).degree,
        int(isinstance(Model(atmosphere="nrlmsise00").density_model, orbsh.Atmosphere)),
    ]


def accelerometer(orbit: Orbit, model: Model) -> list[float]:
    raw = orbsh.simulate_accelerometer(orbit, model)
    clean: Accelerations = orbsh.fill_gaps(orbsh.remove_outliers(raw))
    smooth = orbsh.smooth_kernel(orbsh.smooth_vondrak(clean, 600.0))
    return [
        orbsh.compare_series(clean, smooth).columns["ax"].rms,
        orbsh.detrend(clean).trend["ax"].rms,
        orbsh.bin_means(clean, 600.0).bins,
        len(orbsh.spectrum(clean).frequencies),
        orbsh.stats(orbsh.spectrum(clean, asd=True).curve).columns["ax"].median,
        len(orbsh.osculating_elements(orbit).select("1990-01-01").plot(column="a").axes),
        orbsh.find_areas(clean).count,
        orbsh.calibrate(clean, orbit, model).count,
        orbsh.density(orbit, model, 4 * 3600.0).ratio,
    ]


def gravity(orbit: Orbit, model: Model) -> list[float]:
    field: Field = orbsh.recover(orbit, model, 4).field
    again = orbsh.solve_gravity(orbsh.gravity_normals(orbit, model, 4))
    return [again.condition, orbsh.compare_fields(field, model.source_field, 4).geoid_rms]


def long_arcs() -> list[float]:
    sets = orbsh.load(SAMPLES / "decay.tle", kind=ElementSets)
    table = orbsh.load(SAMPLES / "champ_2001_mean_elements.csv", kind=Elements)
    model = Model(satellite="champ")
    fit: orbsh.ArcFit = orbsh.fit_arc(table.select(end=orbsh.Epoch.parse("2001-226")), model)
    ahead: orbsh.Forecast = orbsh.forecast(fit, 86400.0, every=3600.0)
    factors = orbsh.load(SAMPLES / "champ_2001_drag_factors.csv", kind=orbsh.Series).select(fit.start, fit.end)
    return [
        len(orbsh.compare_with_table(fit, factors).columns["drag"].rows),
        ahead.sigma.along.values[-1, 0],
        fit.rms.a,
        fit.rms["a"],
        fit.rms.lambda_,
        len(orbsh.propagate_elements(table, model, table.start, table.start + 48 * HOUR)),
        len(orbsh.propagate_sets(sets, sets.start, sets.start + HOUR)),
        len(orbsh.reduce_orbit(sets, model).elements),
    ]


def tracking() -> list[float]:
    model = Model(degree=8)
    state = orbsh.load(SAMPLES / "topex_state.csv", kind=Orbit)
    network = orbsh.load(SAMPLES / "doris_beacons_1993.csv", kind=Stations)
    orbit = orbsh.propagate(state, model, state.start, state.start + 12 * HOUR, 60.0)
    doppler = orbsh.simulate_tracking(orbit, network, model, every=30.0)
    fit: orbsh.OrbitFit = orbsh.fit_orbit(doppler, model, stations=network, start=orbit)
    solved = orbsh.solve_stations(doppler, orbit, network)
    used: orbsh.ObservationResiduals = orbsh.select(fit.observations, where=fit.observations.is_used)
    covariance: orbsh.Covariance = fit.covariance
    return [
        len(orbsh.stats(used, by="station").groups or {}),
        covariance.correlation[0, 1],
        fit.rms,
        fit.precision.radial,
        len(orbsh.compare_fits(fit, orbsh.fit_orbit(orbit, model)).parameters),
        orbsh.residuals(doppler, fit.orbit, network).rms,
        orbsh.guier(doppler, fit.orbit, network).rms,
        orbsh.compare_networks(solved.network, network).up.rms,
        orbsh.fit_joint([doppler], model, stations=network, starts=[orbit]).arcs[0].rms,
    ]


def gps(orbit: Orbit, model: Model) -> list[float]:
    made = orbsh.simulate_gps(orbit.select(end=orbit.start + 7 * HOUR), model)
    return [
        orbsh.kinematic(made.observations, made.gnss, no_map=True).solved,
        orbsh.map_antenna(made.observations, made.gnss, orbit=orbit).rms,
    ]


def not_shipped(heights: orbsh.Altimetry, orbit: Orbit, log: orbsh.Manoeuvres) -> list[float]:
    """No altimetry or manoeuvre log comes with orbsh, so these are only type-checked."""
    return [orbsh.crossovers(heights).rms, len(orbsh.compare_burns(orbsh.look(orbit), log).pairs)]


def archives() -> list[float]:
    """This needs the network, so it is only type-checked."""
    day = orbsh.Epoch.parse("2026-04-20")
    ranges = orbsh.get("ranges", "lageos1", day, day.after(86400), kind=orbsh.Ranges)
    return [len(ranges.stations), len(orbsh.archive_addresses("orbit", "lageos1", last=86400))]


def main() -> None:
    model = Model(degree=8)
    state = orbsh.load(SAMPLES / "champ_state.csv", kind=Orbit)
    orbit = orbsh.propagate(state, model, state.start, state.start + 24 * HOUR)
    low = [*accelerometer(orbit, model), *gravity(orbit, model), *gps(orbit, model)]
    print(*records(), *low, *long_arcs(), *tracking())


main()
