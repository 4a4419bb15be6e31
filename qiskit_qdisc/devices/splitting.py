"""Divide circuits and their shots into jobs that keep a provider's limits.

The circuits are always sent in their order, and again from the first if they need more shots than
one job gives a circuit. So among n circuits, entry i of all the jobs together is circuit i mod n.
That is how results without metadata are read.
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


class JobSpec(NamedTuple):
    """One job: the shots of each circuit, and the note of each."""

    shots: int
    notes: Sequence[Note]


def split_into_jobs(notes: Sequence[Note], shots: int, limits: Limits, name: str) -> list[JobSpec]:
    """The jobs that give ``shots`` shots to the circuit of each note, on the backend ``name``."""
    portions = _split_shots(shots, limits)
    if min(portions) < limits.min_shots:
        raise ValueError(
            f"{name} takes at least {limits.min_shots:,} shots a circuit, not {min(portions):,}, "
            "so nothing was sent. Raise shots."
        )
    jobs: list[JobSpec] = []
    for portion, passes in Counter(portions).items():
        waiting = list(map(without_description, notes)) * passes
        if not jobs:  # only the first pass through the circuits carries their descriptions
            waiting[: len(notes)] = notes
        most = limits.max_circuits
        if limits.max_total_shots is not None:
            most = tightest(most, limits.max_total_shots // portion)
        while waiting:
            count = _how_many_fit(waiting[:most], limits)
            jobs.append(JobSpec(portion, waiting[:count]))
            waiting = waiting[count:]
    return jobs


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
    counts = range(2, len(notes))  # bisection finds the first of these that is too many
    return 1 + bisect_left(counts, True, key=lambda n: not fits_metadata(notes[:n], limits))


def _split_shots(shots: int, limits: Limits) -> list[int]:
    """Portions of the shots that one job can give a circuit, as equal as they can be."""
    cap = tightest(limits.max_shots, limits.max_total_shots) or shots
    count = fewest = ceil(shots / cap)
    if limits.max_circuits != 1:
        # Equal portions can share a job, which is worth up to twice as many of them.
        equal = (n for n in range(fewest, 2 * fewest) if shots % n == 0)
        count = next((n for n in equal if shots // n >= limits.min_shots), fewest)
    smaller, larger_ones = divmod(shots, count)
    return [smaller + 1] * larger_ones + [smaller] * (count - larger_ones)
