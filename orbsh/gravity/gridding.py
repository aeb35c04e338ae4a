"""The paper's way from potentials along the orbit to a field: through a grid on a sphere (zfv 2/2005, section 6)."""

from collections.abc import Sequence

import numpy as np

from orbsh.gravity.design import Basis, Block
from orbsh.records.field import Field
from orbsh.reference.arrays import Array, chunks, dot, norm, unit


def on_sphere(blocks: Sequence[Block], basis: Basis, known: Field | None) -> list[Block]:
    """Potentials continued to the mean radius by the radial slope of `known`, then interpolated linearly to a grid.

    Each arc's constant and drift are taken out first, against the reference field and `known`.
    """
    from scipy.interpolate import LinearNDInterpolator

    from orbsh.forces import harmonics

    position = np.concatenate([block.position for block in blocks])
    radius, values = float(norm(position).mean()), []
    for block in blocks:
        own, continued = block.values[:, 0], np.zeros(len(block.values))
        if known:
            slope, potential = (
                part[:, 0]
                for part in harmonics.evaluate(block.position[:, None], known.coefficients, known.gm, known.radius)
            )
            own, continued = (
                own - potential,
                potential + dot(slope, unit(block.position)) * (radius - norm(block.position)),
            )
        values.append(block.reduced(own) + continued)
    longitude, latitude = np.arctan2(position[:, 1], position[:, 0]), np.arcsin(unit(position)[:, 2])
    edge = np.abs(longitude) > np.pi - 0.3  # repeated beyond the date line
    along: Array = np.concatenate(values)
    points = np.r_[np.c_[longitude, latitude], np.c_[longitude - 2 * np.pi * np.sign(longitude), latitude][edge]]
    count = 2 * basis.degree + 2
    east, north = (
        part.ravel()
        for part in np.meshgrid(
            *((np.arange(k) + 0.5) * np.pi / count - k * np.pi / count / 2 for k in (2 * count, count))
        )
    )
    gridded = LinearNDInterpolator(points, np.r_[along, along[edge]])(east, north)
    nodes = (
        radius * np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)][np.isfinite(gridded)]
    )
    gridded, epoch = gridded[np.isfinite(gridded)], np.array([blocks[0].epochs[0], blocks[-1].epochs[-1]])
    return [
        Block(
            np.resize(epoch, size := part.stop - part.start),
            nodes[part],
            np.zeros((size, 3, 3)),
            gridded[part, None],
            np.zeros((size, 1, 0)),
        )
        for part in chunks(len(nodes), 1000)
    ]
