"""Result files: versioned JSON, written atomically."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._support import PathLike, from_plain, require, to_plain
from .counts_data import CountsData
from .formats import EXPERIMENT, RESULT_FILE, SWEEP, TOMOGRAPHY

# The class whose ``load`` opens each kind.
_CLASS_NAMES = {
    EXPERIMENT: "ExperimentResult",
    SWEEP: "SweepResult",
    TOMOGRAPHY: "TomographyResult",
}


@dataclass(frozen=True, eq=False)
class JobData:
    """All the raw data of one job.

    Attributes:
        kind: ``EXPERIMENT``, ``SWEEP`` or ``TOMOGRAPHY``.
        points: The data of each measurement. Only a sweep has more than one.
        values: The x-axis of a sweep: a number or a name for each point.
    """

    kind: str
    points: Sequence[CountsData]
    values: Sequence[Any] | None = None

    def check(self) -> None:
        """After reading: raise a ``ValueError`` unless the parts fit the kind."""
        require(self.kind in _CLASS_NAMES, f"the kind {self.kind!r} is unknown")
        values = self.values if self.kind == SWEEP else [0]
        require(values and len(values) == len(self.points), "values and points differ in number")
        for value, point in zip(values or (), self.points, strict=True):
            from_plain(str if isinstance(value, str) else float, value, "a value")
            has_probes = point.design.probes is not None
            require(has_probes == (self.kind == TOMOGRAPHY), "its strategy does not fit its kind")


def write_result(path: PathLike, job: JobData) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    points = [to_plain(point) for point in job.points]
    content = {"values": job.values, "points": points} if job.kind == SWEEP else points[0]
    RESULT_FILE.write(path, {"kind": job.kind, **content}, "The result", limited=False)


def read_saved(path: PathLike, kind: str | None = None) -> JobData:
    """A file of this release or an earlier one, which must be of that ``kind`` if one is named."""
    content = RESULT_FILE.parse(Path(path).expanduser().read_bytes(), path)
    if content is None:
        raise ValueError(
            f"{path} is not a qiskit-qdisc result. Pass a file that a result's save wrote."
        )
    with RESULT_FILE.reading(path):
        saved_kind = content.get("kind", EXPERIMENT)  # version 1 had no other kind
        points = [
            from_plain(CountsData, RESULT_FILE.upgraded(point, content["version"]), "a point")
            for point in (content["points"] if saved_kind == SWEEP else [content])
        ]
        job = JobData(
            saved_kind, points, from_plain(tuple[Any, ...] | None, content.get("values"), "values")
        )
        job.check()
    if kind not in (None, job.kind):
        raise ValueError(
            f"{path} holds another kind of result. Open it with {_CLASS_NAMES[job.kind]}.load."
        )
    return job
