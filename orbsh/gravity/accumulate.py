"""Summing blocks into normal equations, here or on a Dask cluster. Memory depends on the degree alone."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, optional
from orbsh.gravity.design import Basis, Block
from orbsh.gravity.moments import Moments
from orbsh.reference.arrays import Array, norm

_BATCH = 1500  # rows given to BLAS at once
_CONNECTION = 10  # s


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

        if len(rows := np.concatenate([np.zeros((0, self._size)), *self._waiting])):
            total = np.zeros((self._size, self._size), order="F") if self._total is None else self._total
            self._total = blas.dsyrk(1.0, rows.T, 1.0, total, overwrite_c=True)
        self._waiting = []

    def total(self) -> Array | float:
        self._flush()
        return 0.0 if self._total is None else self._total + np.triu(self._total, 1).T


@dataclass
class Sums:
    """`outer` is the design's own product when there are no `moments`, less that of what was eliminated."""

    outer: Any = 0.0
    moments: Any = 0.0
    right: Any = 0.0
    squares: float = 0.0
    freedom: int = 0

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*(a + b for a, b in zip(vars(self).values(), vars(other).values())))


def _sum_blocks(blocks: Sequence[Block], basis: Basis, layout: Moments | None) -> Sums:
    sums, outer = Sums(), _Outer(basis.size)
    for block in progress.steps(blocks, "normal equations"):
        design, target = block.design(basis), block.target
        outer.add(block.eliminated.T @ design if layout else block.reduced(design) if block.eliminated.size else design)
        sums.moments += layout.of(block.position) if layout else 0
        sums.right += target @ design
        sums.squares += float(target @ target)
        sums.freedom += len(target) - block.eliminated.shape[1]
    sums.outer = outer.total() * (-1 if layout else 1)
    return sums


@contextmanager
def _client(address: str) -> Iterator[Any]:
    dask = optional("distributed", "cluster")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    try:
        client = dask.Client(**local) if address.lower() == "local" else dask.Client(address, timeout=_CONNECTION)
    except (OSError, ValueError, RuntimeError) as error:
        raise OrbshError(
            f"cannot reach the cluster {address}: {error}", "check the address, or `set cluster off`"
        ) from None
    with client:
        if not client.nthreads():
            raise OrbshError(f"the cluster {address} has no worker", "start one, or `set cluster off`")
        yield client


def _spread(work: Callable[..., Sums], blocks: Sequence[Block], cluster: str, *arguments: Any) -> Sums:
    """One share of the blocks for each worker. The shares are added in order, so the result repeats."""
    with _client(cluster) as client:
        count = min(len(client.nthreads()), len(blocks))
        shares = [client.scatter([list(blocks[k::count])], hash=False)[0] for k in range(count)]
        futures = [client.submit(work, share, *arguments, pure=False) for share in shares]
        return sum((future.result() for future in progress.steps(futures, "waiting for the cluster")), Sums())


def accumulate(
    blocks: Sequence[Block], basis: Basis, cluster: str | None = None, structured: bool = True
) -> tuple[Array, Sums]:
    """The normal matrix, and the other sums. White noise on a near-circular orbit takes the quick way, by moments."""
    layout = None
    if structured and all(block.covariance is None for block in blocks):
        extremes = np.array([[norm(block.position).min(), norm(block.position).max()] for block in blocks])
        layout = Moments.for_distances(basis, extremes.min(), extremes.max())
    sums = _spread(_sum_blocks, blocks, cluster, basis, layout) if cluster else _sum_blocks(blocks, basis, layout)
    matrix = layout.normal_matrix(sums.moments, blocks[0].values.shape[1] == 3) if layout else 0.0
    matrix += sums.outer
    return np.asarray(matrix), sums


def sandwich_variances(blocks: Sequence[Block], basis: Basis, step: Array, inverse: Array) -> Array:
    """Variances that hold for noise of any colour: the scatter of what each stretch of residuals would do to the
    solution.

    The stretches are a third of a block long and tapered, since a sharp cut would let in differentiation's strong
    high-frequency noise.
    """
    variances, scores = np.zeros(basis.size), list[Array]()
    for k in progress.steps(range(len(blocks)), "errors"):
        block = blocks[k]
        design = block.design(basis)
        residuals = block.target - block.reduced(design @ step)
        place = np.repeat(np.linspace(0, 3, len(block.epochs)), block.values.shape[1])
        tapers = np.cos(np.pi / 2 * np.clip(place[:, None] - np.arange(4), -1, 1))
        inner = np.clip(np.minimum(place, 3 - place) * 6, 0, 1)  # a block ends where the next begins: fade there too
        tapers *= np.sin(np.pi / 2 * inner)[:, None] / np.sqrt(np.mean(np.sin(np.pi / 2 * inner) ** 2) + 1e-9)
        scores.append(block.reduced(tapers * residuals[:, None]).T @ design)
        if len(scores) == 200 or k == len(blocks) - 1:
            variances += np.square(np.concatenate(scores) @ inverse).sum(axis=0)
            scores = []
    return variances
