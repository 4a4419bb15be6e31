"""Result files: versioned JSON, written atomically."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from .._support import DAMAGE, PathLike, check_version, explain, own_json, write_json
from ..quantum_info import StrategyPOVM
from .counts_data import CountsData
from .design import FORMAT_VERSION
from .sampled import EXPERIMENT, SWEEP, TOMOGRAPHY

RESULT_FORMAT = "qiskit-qdisc result"
_CLASSES = {EXPERIMENT: "ExperimentResult", SWEEP: "SweepResult", TOMOGRAPHY: "TomographyResult"}


class JobData(NamedTuple):
    """The content of a result file."""

    kind: str
    points: list[CountsData]
    values: list[Any] | None = None


def write_result(path: PathLike, saved: JobData) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    points = [point.as_json() for point in saved.points]
    content = {"values": saved.values, "points": points} if saved.kind == SWEEP else points[0]
    write_json(
        path,
        {"format": RESULT_FORMAT, "version": FORMAT_VERSION, "kind": saved.kind, **content},
        "The result",
    )


def read_saved(path: PathLike, kind: str | None = None) -> JobData:
    """A file of this release or an earlier one, which must be of that ``kind`` if one is named."""
    content = own_json(
        Path(path).expanduser().read_bytes(),
        path,
        RESULT_FORMAT,
        "Restore it, or analyse the job again from its id.",
    )
    if content is None:
        raise ValueError(
            f"{path} is not a qiskit-qdisc result. Pass a file that a result's save wrote."
        )
    check_version(content.get("version"), FORMAT_VERSION, str(path))
    try:
        found = content.get("kind", EXPERIMENT)
        name = _CLASSES[found]
        points = list(map(CountsData.from_json, content["points"] if found == SWEEP else [content]))
        values = list(content["values"]) if found == SWEEP else None
        if values is not None and not (points and len(values) == len(points)):
            raise ValueError("values and points differ in number")
        if any(isinstance(p.design.effects, StrategyPOVM) == (found == TOMOGRAPHY) for p in points):
            raise ValueError("its strategy does not fit its kind")
    except DAMAGE as damage:
        raise ValueError(
            f"{path} is damaged: {explain(damage)}. Restore it, or analyse the job again."
        ) from None
    if kind not in (None, found):
        raise ValueError(f"{path} holds another kind of result. Open it with {name}.load.")
    return JobData(found, points, values)
