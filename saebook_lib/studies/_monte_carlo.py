"""What every study shares: checked settings, blocks of replications, and standard errors."""

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from .._front.mse import Seed, generator
from ..theory._arrays import Array, batches

Setting = TypeVar("Setting")

#: The replications are cut into this many blocks, each with a random stream of its own.
BLOCKS = 100


def levels(name: str, values: ArrayLike, *, above: float = -np.inf, whole: bool = False) -> Any:
    """Return a number or a sequence of them as a list, having checked each."""
    array = np.atleast_1d(values)
    numeric = array.ndim == 1 and array.size > 0 and array.dtype.kind in "iuf"
    if (
        not numeric
        or not np.all(np.isfinite(array) & (array > above))
        or (whole and any(array % 1))
    ):
        wanted = "whole" if whole else "finite"
        bound = f" above {above:g}" if np.isfinite(above) else ""
        raise ValueError(f"{name} takes {wanted} numbers{bound}; got {values!r}.")
    return (array.astype(int) if whole else array).tolist()


def one(name: str, value: float, *, above: float, whole: bool = False) -> Any:
    """Return a single checked number."""
    if np.ndim(value) != 0:
        raise ValueError(f"{name} takes one number; got {value!r}.")
    return levels(name, value, above=above, whole=whole)[0]


def each(settings: Sequence[Setting], rng: Seed) -> Iterable[tuple[Setting, np.random.Generator]]:
    """Pair each setting with its own random stream, and show progress once a run is slow."""
    pairs = list(zip(settings, generator(rng).spawn(len(settings)), strict=True))
    return tqdm(pairs, unit="setting", delay=2, leave=False, file=sys.stdout)


def simulate(
    replicate: Callable[[int, np.random.Generator], Array],
    summarise: Callable[[Array], Array],
    replications: int,
    row_size: int,
    rng: np.random.Generator,
    n_jobs: int | None = None,
    blocks: int = BLOCKS,
) -> tuple[Array, Array]:
    """Return a summary of the mean of many replications, and its standard error.

    ``replicate(count, rng)`` returns ``count`` replications along its first axis, and works on
    about ``row_size`` numbers for each. ``summarise`` turns their mean into the results. The
    standard error is a jackknife over the blocks, so it holds for ratios and differences too.
    """
    blocks = min(blocks, one("replications", replications, above=1, whole=True))
    sizes = np.diff(np.linspace(0, replications, blocks + 1).round()).astype(int)
    if n_jobs is not None and one("n_jobs", n_jobs, above=-np.inf, whole=True) == 0:
        raise ValueError("n_jobs takes a number of workers, or -1 for one on each core; got 0.")
    sums = Parallel(n_jobs)(
        delayed(_sum_block)(replicate, size, row_size, stream)
        for size, stream in zip(sizes, rng.spawn(blocks), strict=True)
    )
    total = np.sum(sums, axis=0)
    without = [
        summarise((total - block) / (replications - size))
        for block, size in zip(sums, sizes, strict=True)
    ]
    return summarise(total / replications), np.sqrt((blocks - 1) * np.var(without, axis=0))


def _sum_block(
    replicate: Callable[[int, np.random.Generator], Array],
    size: int,
    row_size: int,
    rng: np.random.Generator,
) -> Any:
    """Sum one block. It gets one thread wherever it runs, since more can change the rounding."""
    with _thread_pools().limit(limits=1):
        counts = (rows.stop - rows.start for rows in batches(size, row_size))
        return sum(replicate(count, rng).sum(axis=0) for count in counts)


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
