"""Which pub of a job holds what, and how that travels with the job.

A pub holds preparations of one *point*, which is one measurement of the job. On a noisy backend two
more pubs measure all qubits in 0 and in 1. Each pub's circuit carries a *tag* in its metadata: one
JSON string, the only form that IBM's encoding keeps unchanged. docs/format.md lists its entries.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._support import IntArray, from_plain, to_json, to_plain
from .counts_data import CountsData
from .design import Design
from .formats import EXPERIMENT, RESULT_FILE
from .storage import JobData

METADATA_KEY = "qiskit_qdisc"
SIGNALS = "signals"
# The pubs that calibrate the readout, by the bit that they prepare.
CALIBRATION_ROLES = ("readout_zeros", "readout_ones")


@dataclass(frozen=True)
class PubContents:
    """What one pub holds.

    Attributes:
        role: ``SIGNALS``, or one of ``CALIBRATION_ROLES``.
        point: For signals, the index of their point.
        rows: The preparation that each row of its parameters sends. A calibration has one row.
    """

    role: str
    point: int = 0
    rows: tuple[int, ...] = (0,)


class PubCounts(NamedTuple):
    """One pub's counts by replica, row and bit string: of all shots, and of the first half.

    ``early`` is None if the order of the shots is not known.
    """

    counts: IntArray
    early: IntArray | None


@dataclass(frozen=True, eq=False)
class JobContents:
    """All that is known of a job before it runs. ``kind`` and ``values`` are as in ``JobData``."""

    kind: str
    values: Sequence[Any] | None
    designs: Sequence[Design]
    pubs: Sequence[PubContents]

    def tags(self) -> list[str]:
        """The tag of each pub. Each design travels once, in the first pub of its point."""
        designs = [to_plain(design) for design in self.designs]
        digest = hashlib.sha256(to_json([designs, self.values]).encode()).hexdigest()[:16]
        tags = [
            {"version": RESULT_FILE.version, "digest": digest, **to_plain(p)} for p in self.pubs
        ]
        for point, design in enumerate(designs):
            tags[self._pubs_of(SIGNALS, point)[0]]["design"] = design
        tags[0] |= {"kind": self.kind, "points": len(designs), "values": self.values}
        return [to_json(tag) for tag in tags]

    @classmethod
    def from_tags(cls, tags: Sequence[dict[str, Any]]) -> Self:
        """The inverse of ``tags``, for the parsed tags of any version, in any order.

        Raises:
            ValueError: If they are damaged, incomplete, or from more than one job.
        """
        places = {(tag["role"], str(tag.get("point")), str(tag.get("rows"))) for tag in tags}
        if len({tag["digest"] for tag in tags}) > 1 or len(places) < len(tags):
            raise ValueError(
                "This result mixes or repeats the pubs of experiments. "
                "Analyse each experiment's own, as in analyze(list(result)[:n])."
            )
        # Version 1 had one point, with all its preparations in one pub, and said so nowhere.
        head = next((tag for tag in tags if "kind" in tag), {})
        described = {tag.get("point", 0): tag for tag in tags if "design" in tag}
        if sorted(described) != list(range(head.get("points", 1))):
            raise _incomplete("a pub of the role 'signals'")
        with RESULT_FILE.reading("The description in this result"):
            designs = [
                from_plain(Design, RESULT_FILE.upgraded(tag, tag["version"])["design"], "design")
                for _, tag in sorted(described.items())
            ]
            every_row = list(range(designs[0].shape[1]))
            pubs = []
            for tag in tags:
                implied = {"point": 0, "rows": every_row if tag["role"] == SIGNALS else [0]}
                pubs.append(from_plain(PubContents, implied | tag, "a pub"))
        contents = cls(head.get("kind", EXPERIMENT), head.get("values"), designs, pubs)
        for point, design in enumerate(designs):
            if sorted(contents.rows_of(point)) != list(range(design.shape[1])):
                raise _incomplete("some pubs of the role 'signals'")
        return contents

    def width_of(self, pub: int) -> int:
        """The bits that a pub measures on each replica. A calibration serves the widest point."""
        if self.pubs[pub].role == SIGNALS:
            return self.designs[self.pubs[pub].point].width
        return max(design.width for design in self.designs)

    def gathered(self, point: int, of_pub: Callable[[int], Any]) -> Any:
        """Arrays by replica and row from each pub of a point, joined in the preparations' order."""
        joined = np.concatenate([of_pub(pub) for pub in self._pubs_of(SIGNALS, point)], axis=1)
        return joined[:, np.argsort(self.rows_of(point))]

    def with_counts(self, counts: Sequence[PubCounts], job_id: str | None) -> JobData:
        """The job's data, given the counts of each pub."""
        calibration = None
        if self.designs[0].calibrated:
            if missing := [role for role in CALIBRATION_ROLES if not self._pubs_of(role)]:
                raise _incomplete(f"the pub {' and '.join(map(repr, missing))}")
            by_bit = [counts[self._pubs_of(role)[0]].counts for role in CALIBRATION_ROLES]
            calibration = np.concatenate(by_bit, axis=1)
        is_ordered = all(pub.early is not None for pub in counts)
        points = []
        for point, design in enumerate(self.designs):
            early = self.gathered(point, lambda pub: counts[pub].early) if is_ordered else None
            on_its_bits = None
            if calibration is not None:
                # A narrower point reads the lowest bits, so sum over the others.
                by_high_bits = calibration.reshape(len(calibration), 2, -1, design.shape[2])
                on_its_bits = by_high_bits.sum(axis=2)
            total = self.gathered(point, lambda pub: counts[pub].counts)
            points.append(CountsData(design, total, on_its_bits, early, job_id))
        return JobData(self.kind, points, self.values)

    @cached_property
    def _pubs_by_place(self) -> dict[tuple[str, int], list[int]]:
        places: dict[tuple[str, int], list[int]] = {}
        for index, pub in enumerate(self.pubs):
            places.setdefault((pub.role, pub.point), []).append(index)
        return places

    def _pubs_of(self, role: str, point: int = 0) -> list[int]:
        return self._pubs_by_place.get((role, point), [])

    def rows_of(self, point: int) -> list[int]:
        return [row for pub in self._pubs_of(SIGNALS, point) for row in self.pubs[pub].rows]


def _incomplete(lack: str) -> ValueError:
    return ValueError(
        f"This result is incomplete: it lacks {lack}. "
        "Run all of experiment.pubs in one job, and pass that job's whole result."
    )
