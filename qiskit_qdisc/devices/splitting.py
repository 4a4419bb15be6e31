"""Divide circuits and their shots into jobs that keep a provider's limits.

The circuits are always sent in their order, and again from the first if they need more shots than
one run may have. So among n circuits, run i of all the jobs together is of circuit i mod n. That is
how results without metadata are read.
"""

import json
import zlib
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from .provider_results import Note, as_metadata, without_description
from .providers import Limits, tightest


class Batch(NamedTuple):
    """One job: the shots of each circuit, and the note of each."""

    shots: int
    notes: Sequence[Note]


def split_into_jobs(notes: Sequence[Note], shots: int, limits: Limits, name: str) -> list[Batch]:
    """The jobs that give ``shots`` shots to the circuit of each note, on the backend ``name``."""
    parts = _split_shots(shots, tightest(limits.max_shots, limits.max_total_shots) or shots)
    if min(parts) < limits.min_shots:
        raise ValueError(
            f"{name} takes at least {limits.min_shots:,} shots a circuit, not {min(parts):,}, so "
            "nothing was sent. Raise shots."
        )
    repeats = list(map(without_description, notes))
    batches: list[Batch] = []
    for part, rounds in Counter(parts).items():
        waiting = repeats * rounds
        if not batches:  # the descriptions travel once
            waiting[: len(notes)] = notes
        by_total = limits.max_total_shots and limits.max_total_shots // part
        most = tightest(limits.max_circuits, by_total) or len(waiting)
        while waiting:
            count = _how_many_fit(waiting[:most], limits)
            batches.append(Batch(part, waiting[:count]))
            waiting = waiting[count:]
    return batches


def fits_metadata(notes: Sequence[Note], limits: Limits) -> bool:
    """Whether one job can carry these notes."""
    if limits.max_metadata is None:
        return True
    compressed = zlib.compress(json.dumps(list(map(as_metadata, notes))).encode())
    return len(compressed) * 4 / 3 <= limits.max_metadata  # base 64 has 4 characters to 3 bytes


def _how_many_fit(notes: Sequence[Note], limits: Limits) -> int:
    """The most notes from the start of the list that one job can carry; at least one."""
    if fits_metadata(notes, limits):
        return len(notes)
    counts = range(2, len(notes))
    return 1 + bisect_left(counts, True, key=lambda n: not fits_metadata(notes[:n], limits))


def _split_shots(shots: int, cap: int) -> list[int]:
    """Parts of at most ``cap`` shots. Equal parts are preferred, since they can share a job."""
    fewest = ceil(shots / cap)
    count = next((n for n in range(fewest, 2 * fewest) if shots % n == 0), fewest)
    smaller, larger_ones = divmod(shots, count)
    return [smaller + 1] * larger_ones + [smaller] * (count - larger_ones)
