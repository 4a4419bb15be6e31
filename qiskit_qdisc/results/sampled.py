"""From a sampler's result back to designs and their counts.

A pub holds preparations of one *point*, which is one measurement of the job. On a noisy backend two
more measure all qubits in 0 and in 1. Each pub carries a *tag*: one JSON string, the only metadata
that IBM's encoding keeps unchanged. docs/format.md lists its entries.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from qiskit.primitives import BitArray, PrimitiveResult, PubResult

from .._support import DAMAGE, ArrayT, IntArray, check_version, explain
from ..circuits import REGISTER, histogram
from .counts_data import CountsData
from .design import FORMAT_VERSION, Design, with_symmetric_readout

METADATA_KEY = "qiskit_qdisc"
SIGNALS, ZEROS, ONES = ROLES = ("signals", "readout_zeros", "readout_ones")

EXPERIMENT, SWEEP, TOMOGRAPHY = "experiment", "sweep", "tomography"

Tag: TypeAlias = dict[str, Any]


class Tallies(NamedTuple):
    """One pub's counts by copy, row and bit string."""

    counts: IntArray
    early: IntArray | None
    """Those of the first half of the shots, if their order is known."""


class JobContents:
    """Which pub holds what. Raises a ``ValueError`` if some are missing."""

    def __init__(self, designs: Sequence[Design], tags: Sequence[Tag]) -> None:
        self.designs, self._tags = designs, tags
        head = next((tag for tag in tags if "kind" in tag), {})
        self.kind: str = head.get("kind", EXPERIMENT)
        self.values: list[Any] | None = head.get("values")
        self._calibrations = [
            i for role in ROLES[1:] for i, tag in enumerate(tags) if tag["role"] == role
        ]
        self._pubs: list[list[int]] = [[] for _ in designs]
        for index, tag in enumerate(tags):
            if tag["role"] == SIGNALS:
                self._pubs[tag.get("point", 0)].append(index)
        for point, design in enumerate(designs):
            if sorted(self._rows(point)) != list(range(design.shape[1])):
                raise _incomplete("some pubs of the role 'signals'")

    def rows_of(self, pub: int) -> list[int]:
        """The preparations in a pub. In format 1 the one pub of signals has all."""
        tag = self._tags[pub]
        every = range(self.designs[0].shape[1]) if tag["role"] == SIGNALS else [0]
        return list(tag.get("rows", every))

    def width_of(self, pub: int) -> int:
        tag = self._tags[pub]
        points = [self.designs[tag.get("point", 0)]] if tag["role"] == SIGNALS else self.designs
        return max(design.width for design in points)

    def gathered(self, point: int, of_pub: Callable[[int], ArrayT]) -> ArrayT:
        """Arrays by copy and row, from each of a point's pubs, with the rows in their order."""
        joined = np.concatenate([of_pub(pub) for pub in self._pubs[point]], axis=1)
        return cast(ArrayT, joined[:, np.argsort(self._rows(point))])

    def evidence(self, tallies: Sequence[Tallies], job_id: str | None) -> list[CountsData]:
        """For each point."""
        shared = None
        if self.designs[0].calibrated:
            roles = {self._tags[pub]["role"] for pub in self._calibrations}
            if missing := [role for role in ROLES[1:] if role not in roles]:
                raise _incomplete(f"the pub {' and '.join(map(repr, missing))}")
            shared = np.concatenate([tallies[pub].counts for pub in self._calibrations], axis=1)
        found = []
        for point, design in enumerate(self.designs):
            counts = self.gathered(point, lambda pub: tallies[pub].counts)
            # A narrower point reads the lowest bits.
            own = (
                None
                if shared is None
                else shared.reshape(len(shared), 2, -1, design.shape[2]).sum(axis=2)
            )
            ordered = all(tallies[pub].early is not None for pub in self._pubs[point])
            early = (
                self.gathered(point, lambda pub: cast(IntArray, tallies[pub].early))
                if ordered
                else None
            )
            found.append(CountsData(design, counts, own, job_id, early))
        return found

    def _rows(self, point: int) -> list[int]:
        return [row for pub in self._pubs[point] for row in self.rows_of(pub)]


class Sampled(NamedTuple):
    """A job of ours in a sampler's result."""

    contents: JobContents
    pubs: Sequence[PubResult]

    def shots(self, pub: int) -> list[BitArray]:
        """A pub's shots for each copy, with one axis for the rows."""
        rows, width = len(self.contents.rows_of(pub)), self.contents.width_of(pub)
        registers = []
        for name in register_names(len(self.contents.designs[0].qubits)):
            bits = getattr(self.pubs[pub].data, name, None)
            if not (
                isinstance(bits, BitArray)
                and (bits.size, bits.num_bits) == (rows, width)
                and bits.num_shots
            ):
                raise ValueError(
                    f"This result is incomplete: pub {pub} should hold {width}-bit shots of shape "
                    f"({rows},) in register {name!r}, but has {bits!r:.80}. Run experiment.pubs "
                    "unchanged, with classified measurements."
                )
            registers.append(BitArray(bits.array.reshape(rows, bits.num_shots, 1), width))
        return registers

    def evidence(self, job_id: str | None) -> list[CountsData]:
        return self.contents.evidence([self._tallies(pub) for pub in range(len(self.pubs))], job_id)

    def _tallies(self, pub: int) -> Tallies:
        shots = self.shots(pub)
        counts, half = np.array([histogram(bits) for bits in shots]), shots[0].num_shots // 2
        if not (half and self.pubs[pub].metadata.get("shots_in_order", True)):
            return Tallies(counts, None)
        early = [histogram(BitArray(bits.array[:, :half], bits.num_bits)) for bits in shots]
        return Tallies(counts, np.array(early))


def read_result(result: object) -> Sampled:
    """Find a job of ours in a sampler's result."""
    if result is None:
        raise TypeError(
            "job.result() returned None, as it does when the server's reply is empty. The job is "
            "not lost: ask for its result again later, by its id."
        )
    items: Any = result
    listed = isinstance(items, PrimitiveResult | list | tuple)
    if not listed or not all(isinstance(item, PubResult) for item in items):
        raise TypeError(
            f"This takes the whole result of a V2 sampler, not {type(result).__name__}. "
            "Pass job.result(); what run() returned has answer_counts already."
        )
    tags = [_read_tag(item, index) for index, item in enumerate(items)]
    places = {(tag["role"], str(tag.get("point")), str(tag.get("rows"))) for tag in tags}
    if len({tag["digest"] for tag in tags}) > 1 or len(places) < len(tags):
        raise ValueError(
            "This result mixes or repeats the pubs of experiments. "
            "Analyse each experiment's own, as in analyze(list(result)[:n])."
        )
    described = {tag.get("point", 0): tag["design"] for tag in tags if "design" in tag}
    points = max((tag.get("points", 1) for tag in tags), default=1)
    if described.keys() != set(range(points)):
        raise _incomplete("a pub of the role 'signals'")
    try:
        data = [described[point] for point in range(points)]
        designs = [Design(with_symmetric_readout(d) if _twirled(result) else d) for d in data]
    except DAMAGE as damage:
        raise ValueError(f"The description in this result is damaged: {explain(damage)}.") from None
    return Sampled(JobContents(designs, tags), list(items))


def _incomplete(lack: str) -> ValueError:
    return ValueError(
        f"This result is incomplete: it lacks {lack}. "
        "Run all of experiment.pubs in one job, and pass that job's whole result."
    )


def _twirled(result: object) -> bool:
    """Whether IBM's sampler says that it twirled the measurements."""
    options = getattr(result, "metadata", {}).get("options") or {}
    return bool((options.get("twirling") or {}).get("enable_measure"))


def register_names(copies: int) -> list[str]:
    """The classical register of each parallel copy."""
    return [REGISTER] if copies == 1 else [f"{REGISTER}{index}" for index in range(copies)]


def _read_tag(item: PubResult, index: int) -> dict[str, Any]:
    try:
        tag: dict[str, Any] = json.loads(item.metadata["circuit_metadata"][METADATA_KEY])
        version, _, _ = tag["version"], tag["role"], tag["digest"]
    except DAMAGE:
        raise ValueError(
            f"Pub {index} of this result does not come from a qiskit_qdisc Experiment: its "
            "circuit metadata is missing or unreadable. Check the job id, and run "
            "experiment.pubs unchanged."
        ) from None
    check_version(version, FORMAT_VERSION, "This result")
    return tag
