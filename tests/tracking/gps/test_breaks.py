"""Breaks in the products and in the signals, and antennas that are loaded and not applied."""

from dataclasses import replace

import numpy as np
import pytest
from support import FAULTS

from orbsh import OrbshWarning, compare_orbits, kinematic, load, save
from orbsh.records.gnss import Clock
from orbsh.reference.constants import C
from orbsh.reference.time import SECOND
from orbsh.tracking.gps import transmitters

GPS = FAULTS / "gps"


def solved(observations, *files, **options):
    products = load(*(GPS / name for name in ("gps.sp3.gz", "gps.atx.gz", *files)))
    return kinematic(load(GPS / observations), products, **options)


def error(found):
    return compare_orbits(found.orbit, load(GPS / "gps_truth.csv")).rms_3d


def test_ambiguities_begin_anew_where_clock_files_meet():
    assert error(solved("plain.rnx.gz", "clock_part1.clk.gz", "clock_part2.clk.gz")) < 0.04


def test_a_break_inside_one_clock_file_is_found(tmp_path):
    save(load(GPS / "clock_part1.clk.gz", GPS / "clock_part2.clk.gz"), tmp_path / "both.clk")
    assert error(solved("plain.rnx.gz", tmp_path / "both.clk")) < 0.06


def test_no_clock_is_interpolated_across_a_break():
    nodes = np.arange(20) * 30 * SECOND
    metres = 0.01 * nodes / SECOND + 5.0 * (np.arange(20) >= 10)
    epochs = np.array([280, 290, 300, 310]) * SECOND
    offsets = transmitters.clock_at(Clock(nodes, metres / C), epochs, [nodes[10]])[0]
    assert offsets == pytest.approx([2.8, 2.9, 8.0, 8.1], abs=1e-6)


def test_both_signals_are_used_where_one_gives_way_to_another():
    found = solved("signal_switch.rnx.gz", "gps.clk.gz")
    assert found.solved == 1
    assert error(found) < 0.045


def test_a_change_of_signal_is_a_loss_of_lock():
    switched, plain = load(GPS / "signal_switch.rnx.gz"), load(GPS / "plain.rnx.gz")
    assert {"L2W", "L2L"} <= set(switched.signals)
    assert (switched.lost_lock & ~plain.lost_lock).sum(axis=1).max() >= 8


def test_an_antenna_under_another_radome_is_named_beside_the_headers():
    with pytest.warns(OrbshWarning, match="'MYANT SCIS' among the products is not used.*'MYANT NONE'"):
        solved("pattern.rnx.gz", "gps.clk.gz", "receiver_radome.atx")


def test_an_antenna_that_is_not_valid_at_the_date_is_named():
    observations = load(GPS / "pattern.rnx.gz")
    products = load(*(GPS / name for name in ("gps.sp3.gz", "gps.atx.gz", "gps.clk.gz", "receiver.atx")))
    *others, own = products.antennas.entries
    expired = replace(products.antennas, entries=(*others, replace(own, valid_until=observations.start - SECOND)))
    with pytest.warns(OrbshWarning, match="is not used: it lacks L1 or L2, or is not valid"):
        kinematic(observations, replace(products, antennas=expired))


def test_the_headers_antenna_among_the_products_is_applied():
    assert error(solved("pattern.rnx.gz", "gps.clk.gz", "receiver.atx")) < 0.03
