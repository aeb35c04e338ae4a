"""Accumulating the normal equations A'A x = A'y from blocks of observations, on this machine or on a Dask cluster.

The design matrix A is formed one block at a time, so memory depends on the degree alone. Each block's own parameters
are pre-eliminated by projection. The module also gives the sandwich estimate of the errors (White 1980), which does not
assume white noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from orbsh import cluster as clusters, progress
from orbsh.errors import OrbshError
from orbsh.gravity.cholesky import Cholesky
from orbsh.gravity.design import Basis, Block
from orbsh.gravity.moments import Moments
from orbsh.numerics.arrays import Array, norm
from orbsh.records.normals import as_table

_BATCH = 1500  # rows given to BLAS at once
_SEGMENTS = 3  # tapered segments in a block, whose scatter gives the sandwich errors
_FADE = 6  # a block's ends are tapered over one part in this many of a segment
_SCORES = 60  # blocks whose scores are solved for at once


class _Outer:
    """A running sum of rows' outer products, by dsyrk."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._total: Array | None = None
        self._waiting: list[Array] = []

    def add(self, rows: Array) -> None:
        self._waiting.append(rows)
        if sum(map(len, self._waiting)) >= _BATCH:
            self._flush()

    def _flush(self) -> None:
        from scipy.linalg import blas

        rows = np.concatenate([np.zeros((0, self._size)), *self._waiting])
        self._waiting = []
        if not len(rows):
            return
        if self._total is None:
            self._total = np.zeros((self._size, self._size), order="F")
        self._total = blas.dsyrk(1.0, rows.T, 1.0, self._total, overwrite_c=True)

    def total(self) -> Array | float:
        self._flush()
        if self._total is None:
            return 0.0
        for column in range(self._size):  # in place: a second matrix would not always fit
            self._total[column + 1 :, column] = self._total[column, column + 1 :]
        return self._total.T


@dataclass
class Sums:
    """Partial sums of the normal equations.

    Without `moments`, `outer` is the normal matrix. With them, it is only the correction for pre-eliminated parameters.
    """

    outer: Any = 0.0
    moments: Any = 0.0
    right: Any = 0.0
    squares: float = 0.0
    freedom: int = 0

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            outer=self.outer + other.outer,
            moments=self.moments + other.moments,
            right=self.right + other.right,
            squares=self.squares + other.squares,
            freedom=self.freedom + other.freedom,
        )


def _sum_blocks(blocks: Sequence[Block], basis: Basis, layout: Moments | None) -> Sums:
    sums = Sums()
    outer = _Outer(basis.size)
    for block in progress.steps(blocks, "normal equations"):
        target = block.target
        if layout:
            sums.moments += layout.of(block.position)
        if layout and block.is_plain:
            sums.right += block.projected(basis, block.values, np.ones((len(block.values), 1)))[0]
        else:
            design = block.design(basis)
            sums.right += target @ design
            if layout:
                outer.add(block.eliminated.T @ design)
            else:
                outer.add(block.reduced(design) if block.eliminated.size else design)
        sums.squares += float(target @ target)
        sums.freedom += len(target) - block.eliminated.shape[1]
    sums.outer = -outer.total() if layout else outer.total()
    return sums


def _sum_on_cluster(blocks: Sequence[Block], basis: Basis, layout: Moments | None, address: str) -> Sums:
    """One share of the blocks for each worker. The shares are added in order, so the result repeats."""
    total = Sums()
    with clusters.using(address):
        count = min(clusters.worker_count(), len(blocks))
        shares = [list(blocks[k::count]) for k in range(count)]
        answers = clusters.as_finished(partial(_sum_blocks, basis=basis, layout=layout), shares, in_order=True)
        for _, (_, sums) in zip(progress.steps(shares, "waiting for the cluster"), answers, strict=True):
            if sums is None:
                raise OrbshError(
                    "the cluster's workers died while summing the normal equations, perhaps for want of memory",
                    "lower the degree, or `set cluster off`",
                )
            total += sums
    return total


def accumulate(
    blocks: Sequence[Block], basis: Basis, cluster: str | None = None, *, structured: bool = True
) -> tuple[Array, Sums]:
    """The normal matrix, and the other sums. White noise on a near-circular orbit is summed by `moments`."""
    layout = None
    if structured and all(block.noise is None for block in blocks):
        distances = np.concatenate([norm(block.position) for block in blocks])
        layout = Moments.for_distances(basis, distances.min(), distances.max())
    sums = _sum_on_cluster(blocks, basis, layout, cluster) if cluster else _sum_blocks(blocks, basis, layout)
    if layout is None:
        return sums.outer, sums
    matrix = layout.normal_matrix(sums.moments, vector=blocks[0].values.shape[1] == 3)
    matrix += sums.outer
    return matrix, sums


def _tapers(block: Block) -> Array:
    """(rows, segments): overlapping cosines whose squares add up to one on average."""
    place = np.repeat(np.linspace(0, _SEGMENTS, len(block.epochs)), block.values.shape[1])
    tapers = np.cos(np.pi / 2 * np.clip(place[:, None] - np.arange(_SEGMENTS + 1), -1, 1))
    # A block ends where the next begins: fade there too.
    fade = np.sin(np.pi / 2 * np.clip(np.minimum(place, _SEGMENTS - place) * _FADE, 0, 1))
    return tapers * (fade[:, None] / np.sqrt(np.mean(fade**2) + 1e-9))


def _scores(block: Block, basis: Basis, step: Array) -> Array:
    """The scores A'e of each tapered segment of the residuals e."""
    if block.is_plain:
        residuals = block.values - block.acceleration(basis, as_table(basis.degree, step))
        return block.projected(basis, residuals, _tapers(block)[::3])
    design = block.design(basis)
    residuals = block.target - block.reduced(design @ step)
    return block.reduced(_tapers(block) * residuals[:, None]).T @ design


def sandwich_variances(blocks: Sequence[Block], basis: Basis, step: Array, factor: Cholesky) -> Array:
    """The diagonal of N^-1 (sum of s s') N^-1 over the segments' scores s. It holds for coloured noise too.

    The segments are tapered, because a sharp cut would leak the strong high-frequency noise of differentiation.
    """
    variances = np.zeros(basis.size)
    scores: list[Array] = []
    for block in progress.steps(blocks, "errors"):
        scores.append(_scores(block, basis, step))
        if len(scores) == _SCORES or block is blocks[-1]:
            variances += np.square(factor.solve(np.concatenate(scores).T)).sum(axis=1)
            scores = []
    return variances
