"""The space-wise form of the energy method, through a grid on a sphere (zfv 2/2005, section 6).

The disturbing potential along the orbit is continued to the mean orbital radius by its radial derivative. It is then
interpolated to a regular grid, whose nodes become the observations of a least-squares harmonic analysis.
"""

from collections.abc import Sequence

import numpy as np

from orbsh.forces import harmonics
from orbsh.gravity.design import Basis, Block
from orbsh.numerics.arrays import Array, chunks, dot, norm, unit
from orbsh.records.field import Field

_MARGIN = 0.3  # radians of longitude that are repeated beyond the date line
_BLOCK = 1000  # nodes


def _continued(block: Block, radius: float, known: Field | None) -> Array:
    """A block's potentials, continued to the sphere by the field `known`, with its constant and drift removed."""
    if known is None:
        return block.reduced(block.values[:, 0])
    gradient, potential = harmonics.evaluate(block.position[:, None], known.coefficients, known.gm, known.radius)
    radial_derivative = dot(gradient[:, 0], unit(block.position))
    known_on_sphere = potential[:, 0] + radial_derivative * (radius - norm(block.position))
    return block.reduced(block.values[:, 0] - potential[:, 0]) + known_on_sphere


def _grid(degree: int) -> tuple[Array, Array]:
    """Longitude and latitude of the centres of square cells, fine enough for the degree."""
    rows = 2 * degree + 2
    longitude = (np.arange(2 * rows) + 0.5) * np.pi / rows - np.pi
    latitude = (np.arange(rows) + 0.5) * np.pi / rows - np.pi / 2
    return np.tile(longitude, rows), np.repeat(latitude, 2 * rows)


def _interpolated(position: Array, values: Array, east: Array, north: Array) -> Array:
    """Linearly in longitude and latitude; NaN in the polar caps, which the orbit does not reach."""
    from scipy.interpolate import LinearNDInterpolator

    longitude = np.arctan2(position[:, 1], position[:, 0])
    latitude = np.arcsin(unit(position)[:, 2])
    edge = np.abs(longitude) > np.pi - _MARGIN
    beyond = np.c_[longitude - 2 * np.pi * np.sign(longitude), latitude][edge]
    return LinearNDInterpolator(np.r_[np.c_[longitude, latitude], beyond], np.r_[values, values[edge]])(east, north)


def on_sphere(blocks: Sequence[Block], basis: Basis, known: Field | None) -> list[Block]:
    """Potentials continued to the mean radius by the radial derivative of `known`, then interpolated to a grid."""
    position = np.concatenate([block.position for block in blocks])
    radius = float(norm(position).mean())
    along = np.concatenate([_continued(block, radius, known) for block in blocks])
    east, north = _grid(basis.degree)
    gridded = _interpolated(position, along, east, north)
    covered = np.isfinite(gridded)
    nodes = radius * np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)][covered]
    count = len(nodes)
    span = np.array([blocks[0].epochs[0], blocks[-1].epochs[-1]])
    whole = Block(
        epochs=np.resize(span, count),  # a node has no epoch: these only carry the data's span to the equations
        position=nodes,
        turn=np.zeros((count, 3, 3)),
        values=gridded[covered, None],
        nuisance=np.zeros((count, 1, 0)),
        rows=np.arange(count),
    )
    return [whole.take(part) for part in chunks(count, _BLOCK)]
