"""Qubit ensembles in bulk."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import TypeVar

import numpy as np

from ..._support import (
    Array,
    BoolArray,
    ComplexArray,
    Displayed,
    Progress,
    RealArray,
    Report,
    Table,
    counted,
    position,
    read_only,
    warn,
)
from ...quantum_info import OptimalPOVM, Repairs, StatesLike, noise_floor, read_ensemble
from ...solvers import (
    CERTIFIED,
    MAX_TIED,
    BatchInput,
    BatchPriors,
    compiled_rows,
    read_batch,
    solve_rows,
)
from .optimal import optimal_povm

# States per chunk: a few milliseconds compiled, and a tenth of a second otherwise.
COMPILED_CHUNK = 2**16
PLAIN_CHUNK = 2**13
WORTH_COMPILING = 20_000
MAX_OUTPUT_BYTES = 2**34
REMEDY = "Correct it; optimal_batch repairs only round-off and roundings up to 2e-2."

T = TypeVar("T")


def optimal_batch(
    states: StatesLike | Iterable[StatesLike], priors: BatchPriors | None = None
) -> BatchResult:
    """Solve many qubit ensembles at once, each validated and certified as by :func:`optimal_povm`.

    With numba (extra ``fast``) the kernel is compiled on first use, cached on disk, and run on all
    cores. Calls from several threads or processes are safe.

    Args:
        states: Density matrices of shape (…, N, 2, 2), kets of shape (…, N, 2), a list of
            ensembles, or one set of states in any form that :class:`Ensemble` accepts.
        priors: Shape (…, N), or a dict or table with a column for each label. The leading axes
            broadcast against those of ``states``.

    Raises:
        ValueError: If a row is invalid; the message names its index.

    Example:
        >>> batch = optimal_batch(["0", "+"], [[0.5, 0.5], [0.9, 0.1], [1.0, 0.0]])
        >>> batch.success_probability.round(4).tolist(), batch[2].identified
        ([0.8536, 0.9528, 1.0], (0,))
    """
    repairs = Repairs(remedy=REMEDY)
    inputs = read_batch(states, priors, repairs)
    total, count = prod(inputs.shape), inputs.priors.shape[-1]
    if total * (80 + count) > MAX_OUTPUT_BYTES:
        raise ValueError(
            f"The results for {total:,} ensembles would pass the limit of "
            f"{MAX_OUTPUT_BYTES // 2**30} GiB. Split the batch into parts."
        )
    outputs: list[Array] = [
        np.empty(total),
        np.empty(total),
        np.empty((total, 2, 2), dtype=complex),
        np.zeros((total, count), dtype=bool),
    ]
    _fill(inputs, outputs, repairs)
    repairs.report()
    success, gap, gamma, identified = (
        read_only(read_only(a).reshape(inputs.shape + a.shape[1:])) for a in outputs
    )
    return BatchResult(inputs.shape, success, gamma, identified, gap, inputs)


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult(Displayed):
    """The answers of :func:`optimal_batch`. ``batch[index]`` is one row's :class:`OptimalPOVM`.

    Inputs above 4 MiB are not copied. Indexing reads them again, and refuses if the row's answer
    has changed since.
    """

    shape: tuple[int, ...]
    """The broadcast shape (…) of the batch."""
    success_probability: RealArray
    """Shape (…)."""
    gamma: ComplexArray
    """Shape (…, 2, 2)."""
    identified: BoolArray
    """Boolean, shape (…, N)."""
    gap: RealArray
    """Tr Γ minus the success probability, shape (…)."""

    _inputs: BatchInput

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("This batch holds one ensemble and has no length; use batch[()].")
        return self.shape[0]

    def __getitem__(self, index: int | tuple[int, ...]) -> OptimalPOVM:
        parts = index if isinstance(index, tuple) else (index,)
        if len(parts) != len(self.shape):
            raise TypeError(
                f"A batch of shape {self.shape} takes {len(self.shape)} integer indices."
            )
        where = tuple(position(i, n, "row") for i, n in zip(parts, self.shape, strict=True))
        povm = _solve_row(self._inputs, where, Repairs(remedy=REMEDY))
        if abs(povm.gamma - self.gamma[where]).max() > CERTIFIED:
            raise ValueError(
                f"The input of row {index} was changed after the batch was solved. "
                "Solve it again, or give optimal_batch a copy."
            )
        return povm

    def _report_(self) -> Report:
        title = f"Optimal measurements for {counted(self.gap.size, 'ensemble')}, shape {self.shape}"
        if not self.gap.size:
            return [title]
        success, outcomes = self.success_probability, self.identified.sum(axis=-1, dtype=np.int8)
        rows = [
            ("success probability", f"{success.min():.6f} to {success.max():.6f}"),
            ("largest gap", f"{self.gap.max():.1e}"),
        ]
        shares = {k: np.mean(outcomes == k) for k in range(1, 5)}
        rows += [(counted(k, "outcome"), f"{share:.1%}") for k, share in shares.items() if share]
        return [title, Table((), rows)]


def _fill(inputs: BatchInput, outputs: list[Array], repairs: Repairs) -> None:
    total, count = outputs[-1].shape
    compiled = compiled_rows()
    if compiled is None and total * count > WORTH_COMPILING:
        _suggest_numba()
    step = max(1, (COMPILED_CHUNK if compiled else PLAIN_CHUNK) // count)
    floor = noise_floor(inputs.states.dtype)

    def solve_chunk(start: int) -> tuple[int, int, int]:
        stop = min(start + step, total)
        given = inputs.chunk(start, stop)
        filled = [a[start:stop].reshape(-1) for a in outputs]
        filled[2] = filled[2].view(float)
        if compiled:
            # The margins keep two threads' scratch off each other's cache lines.
            scratch = tuple(np.empty((6, count + 16))[1:5, :count])
            return compiled(*given, floor, scratch, np.empty(MAX_TIED + 1, np.intp), *filled)
        lists = tuple([0.0] * count for _ in range(4))
        success, gap, gamma, identified = (a.data for a in filled)
        return solve_rows(
            given[0].data,
            given[1].data,
            floor,
            lists,
            [0] * (MAX_TIED + 1),
            success,
            gap,
            gamma,
            identified,
        )

    starts = range(0, total, step)
    example, repaired = None, 0
    with (
        Progress("optimal_batch", total) as progress,
        closing(_in_order(solve_chunk, starts, _cores() if compiled else 1)) as results,
    ):
        for start, (failed, worst, mended) in zip(starts, results, strict=True):
            if failed >= 0:
                _explain_row(inputs, start + failed)
                raise RuntimeError(
                    f"Row {start + failed} of the flattened batch was not certified."
                )
            if mended and example is None:
                example = start + worst
            repaired += mended
            progress.advance(min(step, total - start))
    if example is not None:
        repairs.notes.append(f"{counted(repaired, 'row')}, such as {_explain_row(inputs, example)}")


def _in_order(work: Callable[[int], T], starts: range, workers: int) -> Generator[T, None, None]:
    """Results in order. Few chunks are ever in flight, so an interrupt takes effect at once."""
    if workers == 1 or len(starts) <= 1:
        yield from map(work, starts)
        return
    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[T]] = deque()
        for start in starts:
            pending.append(pool.submit(work, start))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _solve_row(inputs: BatchInput, index: tuple[int, ...], repairs: Repairs) -> OptimalPOVM:
    try:
        return optimal_povm(read_ensemble(*inputs.row(index), inputs.labels, repairs))
    except (ValueError, RuntimeError) as error:
        raise type(error)(f"Row {_name(index)}: {error}") from None


def _explain_row(inputs: BatchInput, flat: int) -> str:
    """Let the single-ensemble reader word a row's refusal (raised) or repair (returned)."""
    index = tuple(map(int, np.unravel_index(flat, inputs.shape)))
    repairs = Repairs(remedy=REMEDY)
    _solve_row(inputs, index, repairs)
    return f"row {_name(index)}, where {'; '.join(repairs.notes)}"


def _name(index: tuple[int, ...]) -> str:
    return str(index[0] if len(index) == 1 else index)


@cache
def _suggest_numba() -> None:
    warn("optimal_batch is running uncompiled. Install qiskit-qdisc[fast] (numba) to speed it up.")
