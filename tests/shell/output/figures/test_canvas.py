import subprocess
import sys

import numpy as np
import pytest

from orbsh.shell.output.figures import canvas

STAR = canvas.marker("*")
PENS = [canvas.DOTS, canvas.BLOCKS, STAR]
HOSTILE = [np.nan, np.inf, -np.inf, 1.7e308, -1.7e308, 1e30, -1e30, 1e9, -1e5, 5e-324, 0.0, 1.0, -1e-9, 1 + 1e-9]


def inked(rows):
    return {(column, row) for row, text in enumerate(rows) for column, mark in enumerate(text) if mark != " "}


def draw_hostile_curves():
    random = np.random.default_rng(0)
    for _ in range(500):
        points = random.uniform(-0.5, 1.5, (2, random.integers(0, 30)))
        x, y = np.where(random.random(points.shape) < random.random(), random.choice(HOSTILE, points.shape), points)
        width, height = int(random.choice([1, 2, 3, 8, 300])), int(random.choice([1, 2, 3, 60]))
        rows = canvas.raster(x, y, width, height, joined=random.random() < 0.8, pen=PENS[random.integers(3)])
        assert [len(row) for row in rows] == [width] * height


def test_no_curve_aborts_the_interpreter():
    """In a process of its own, so that an abort fails this test and ends no other."""
    done = subprocess.run([sys.executable, "-W", "error::RuntimeWarning", __file__], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize("pen", PENS)
def test_a_sample_is_drawn_in_the_character_that_the_cursor_marks(pen, joined):
    random = np.random.default_rng(1)
    for x, y in [(0, 0), (1, 1), (0.5, 0.5), (3 / 70, 4 / 10), *random.random((20, 2))]:
        rows = canvas.raster(np.array([x]), np.array([y]), 70, 10, joined, pen)
        assert inked(rows) == {(int(canvas.cell(x, 70)), 9 - int(canvas.cell(y, 10)))}


def test_a_dense_line_covers_every_sample():
    x, y = np.linspace(0, 1, 3000), np.random.default_rng(2).normal(0.5, 0.1, 3000)
    samples = inked(canvas.raster(x, y, 40, 12, joined=False, pen=canvas.DOTS))
    assert samples <= inked(canvas.raster(x, y, 40, 12, joined=True, pen=canvas.DOTS))


def test_a_corner_is_one_braille_dot():
    assert canvas.raster(np.array([0.0]), np.array([1.0]), 2, 1, joined=False, pen=canvas.DOTS) == ["⠁ "]


@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_a_line_breaks_at_a_value_that_is_not_finite(gap):
    x, y = np.array([0, 0.3, 0.5, 0.7, 1]), np.array([0.5, 0.5, gap, 0.5, 0.5])
    assert canvas.raster(x, y, 8, 1, joined=True, pen=STAR) == ["***  ***"]


def test_a_line_from_far_outside_keeps_its_slope():
    far = np.array([-1e6, 1e6])
    assert canvas.raster(far, far, 3, 3, joined=True, pen=STAR) == ["  *", " * ", "*  "]


def test_a_line_above_the_limit_does_not_run_along_the_frame():
    x, y = np.array([0.1, 0.2, 0.8, 0.9]), np.array([0.0, 1e30, 1e30, 0.0])
    assert canvas.raster(x, y, 5, 2, joined=True, pen=STAR) == ["*   *", "*   *"]


if __name__ == "__main__":
    draw_hostile_curves()
