from dataclasses import replace

import numpy as np
import pytest
from support import LOW, flown

from orbsh import OrbshError, Recipe, compare_fields, load, recover, save
from orbsh.dynamics import force_balance
from orbsh.forces import harmonics
from orbsh.forces.packaged_fields import egm2008
from orbsh.gravity.accumulate import accumulate
from orbsh.gravity.combination import add
from orbsh.gravity.design import Basis
from orbsh.gravity.observations import observe
from orbsh.gravity.recover import gravity_normals
from orbsh.gravity.solution import solve_gravity
from orbsh.records.normals import unknowns
from orbsh.signal.noise import GaussMarkov, noisy_orbit

BASIS = Basis(12, egm2008().gm, egm2008().radius)
QUIET = "model set degree=16 third_bodies=off tides=off relativity=off drag=off radiation=off"


def test_differentiation_error_at_degree_50():
    """Nine points truncate the highest degrees by a per cent; seventeen keep every epoch within the paper's figure."""
    orbit, model = flown(1, 50)
    rows = np.arange(8, len(orbit) - 8)
    true = force_balance.total([model.geopotential()], force_balance.track_of(orbit, rows))
    assert (force_balance.from_positions(orbit, rows, 9) - true).std() < 1e-8  # m/s2
    assert np.abs(force_balance.from_positions(orbit, rows, 17) - true).max() < 3e-9


@pytest.mark.parametrize("recipe", [Recipe(), Recipe(biases=True), Recipe("energy")])
def test_moments_give_the_plain_normal_matrix(recipe):
    blocks = observe(*flown(1, 16), recipe).blocks
    (quick, quick_sums), (plain, plain_sums) = accumulate(blocks, BASIS), accumulate(blocks, BASIS, structured=False)
    # The two sum in another order. One row lost in a day would change the sums by about 1e-4 of their size.
    assert np.abs(quick_sums.right - plain_sums.right).max() < 1e-9 * np.abs(plain_sums.right).max()
    assert np.abs(quick - plain).max() < 1e-9 * np.abs(plain).max()


def test_the_design_matrix_is_the_force():
    block, table = observe(*flown(1, 16), Recipe()).blocks[0], egm2008().truncated(12).coefficients.copy()
    table[0, 0, 0] = 0
    pull = harmonics.evaluate(block.position[:, None], table, BASIS.gm, BASIS.radius)[0] @ block.turn
    # m/s2: far below any accelerometer's noise
    assert np.abs(block.design(BASIS) @ table[unknowns(12)] - pull.ravel()).max() < 1e-13


@pytest.mark.parametrize(
    "recipe", [Recipe(prior=False), Recipe(prior=False, separate=True, points=7), Recipe("energy", False)]
)
def test_a_closed_loop_closes(recipe):
    orbit, model = flown(4, 16)
    assert compare_fields(recover(orbit, model, 16, recipe).field, model.source_field).rms() < 1e-3


def test_the_grid_corrects_a_wrong_prior():
    orbit, model = flown(4, 16)
    wrong = model.source_field.truncated(16).coefficients.copy()
    wrong[0, 6, 3] += 1e-8
    found = recover(
        orbit,
        replace(model, gravity=replace(model.source_field.truncated(16), coefficients=wrong)),
        8,
        Recipe("energy"),
        grid=True,
    )
    assert compare_fields(found.field, model.source_field).rms() < 0.1 * 1e-8 * BASIS.radius


@pytest.mark.parametrize("weighted", [False, True])
def test_formal_errors_are_honest_and_a_blunder_is_screened(weighted):
    (orbit, model), noise = flown(4, 16), GaussMarkov(0.1, 0.99)
    values = noisy_orbit(orbit, noise, 3).values.copy()
    values[5000, 0] += 50
    found = compare_fields(
        recover(orbit.after("", values=values), model, 12, Recipe(noise=noise if weighted else None)).field,
        model.source_field,
    )
    assert 1 / 1.5 < found.rms() / found.formal_rms < 1.5 and found.rms() < 0.2


def test_python_has_the_shells_keys_and_solves_saved_equations(shell):
    orbit, model = flown(1, 16)
    orbit = noisy_orbit(orbit, GaussMarkov(0.01), 1)
    equations = gravity_normals(orbit, model, 6)
    assert (equations.epochs, equations.unknowns, equations.prior) == (len(orbit) - 8, 45, "ORBSH_TVG1")
    save(equations.normals, shell.folder / "a.neq")
    found = solve_gravity(shell.folder / "a.neq")
    assert compare_fields(found.field, recover(orbit, model, 6).field).rms() < 1e-6  # m of geoid
    assert found.formal_rms == pytest.approx(compare_fields(found.field, found.field).formal_rms)
    shown = shell("gravity solve a.neq")
    for key in ("method", "degree", "weighting", "epochs", "condition", "rms", "errors", "formal_rms", "kaula"):
        assert shown[key] == getattr(found, key)
    assert solve_gravity(equations, degree=4).unknowns == 21
    save(orbit, shell.folder / "orbit.csv")
    with pytest.raises(OrbshError, match="no normal equations"):
        solve_gravity(shell.folder / "orbit.csv")


@pytest.mark.long
def test_saved_normals_add_up_here_and_on_a_cluster(shell):
    shell.bind(orb=noisy_orbit(flown(4, 16)[0], GaussMarkov(0.01), 1))
    shell(
        f"{QUIET}; gravity recover orb --degree 10 as whole; gravity normals orb --degree 10 --to 2019-09-05 --save "
        "a.neq"
    )
    shell("gravity normals orb --degree 10 --from 2019-09-05T00:00:01 as b; save b b.neq")
    parts = shell("gravity solve *.neq as g; compare g whole")["geoid_rms"]
    assert 0 < parts < shell("show whole")["formal_rms"]
    assert shell("gravity solve a.neq b as h; compare g h")["geoid_rms"] < 1e-6  # m
    assert (
        shell("set cluster local; gravity recover orb --degree 10 as spread; compare spread whole")["geoid_rms"] < 1e-6
    )  # m; workers sum in any order
    first = load(shell.folder / "a.neq")
    with pytest.raises(OrbshError, match="different constants: radius"):
        add([first, replace(load(shell.folder / "b.neq"), radius=6378137.0)])
    (shell.folder / "a.neq").write_bytes((shell.folder / "a.neq").read_bytes()[:-100])
    assert "cut or damaged" in shell.error("gravity solve a.neq")


@pytest.mark.parametrize(
    ("days", "x", "degree", "message"),
    [
        (0.05, LOW, 30, "too few for the 957 unknowns"),
        (1, LOW, 30, "crosses the equator.*use degree 1"),
        (4, (7e6, 0, 0, 0.5, 0, 0), 20, "polar caps of 61 degrees"),
        (1, LOW, 900, "GB of memory.*would fit"),
    ],
)
def test_hopeless_requests_are_refused_with_what_would_work(days, x, degree, message):
    with pytest.raises(OrbshError, match=message):
        recover(*flown(days, 16, x), degree)


def test_kaula_makes_a_short_orbit_solvable():
    orbit, model = flown(1, 16)
    assert compare_fields(recover(orbit, model, 30, regularise=True).field, model.source_field, 16).rms() < 0.01


@pytest.mark.long
def test_real_swarm(shell, data):
    shell(f"load {data}/orbits/swarm_a_2019/*.gz as all; select all --every 30s as o; model field as e")
    for options, limit in (("50 --prior none", 0.09), ("50", 0.015), ("30", 0.008)):
        assert shell(f"gravity recover o --degree {options} as g; compare g e")["geoid_rms"] < limit
    noisy = shell(
        "select o --to 2019-09-14 as s; simulate s --noise 10cm --correlation 0.99 as n; gravity recover n --degree "
        "30 as g; compare g e"
    )
    assert noisy["geoid_rms"] < 0.35 and 1 / 1.5 < noisy["geoid_rms"] / noisy["formal_rms"] < 1.5


@pytest.mark.long
def test_energy_on_another_programs_simulation(shell, data):
    shell("; ".join(f"load {data}/champ_simulated/{name}_2002-07-* as {name}" for name in ("orbit", "acc", "att")))
    shell("model set gravity=EGM2008; model field as e; select orbit --to 2002-07-31 as orbit")
    shell(f"model set relativity=off gravity={data}/fields/egm96.gfc.gz")
    shell("filter outliers acc; filter gaps acc; areas auto acc")
    shell("gravity recover orbit --method energy --degree 60 --accelerometer acc --attitude att --iterate 1 as g")
    assert shell("compare g e --height 400km")["geoid_rms"] < 0.02


@pytest.mark.long
def test_a_scheduler_is_reached_by_its_address():
    from distributed import LocalCluster

    orbit, model = flown(4, 16)
    with LocalCluster(
        host="127.0.0.1", n_workers=2, processes=False, protocol="tcp://", dashboard_address=None
    ) as cluster:
        spread = recover(orbit, model, 8, cluster=cluster.scheduler_address)
    # m of geoid; workers sum in any order
    assert compare_fields(spread.field, recover(orbit, model, 8).field).rms() < 1e-6
