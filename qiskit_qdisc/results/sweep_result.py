"""A curve of experiments."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any, overload

import numpy as np

from .._support import (
    MAX_ROWS,
    Array,
    Displayed,
    PathLike,
    RealArray,
    Report,
    counted,
    position,
    read_only,
)
from .formats import SWEEP
from .provenance import counts_data_of
from .result import ExperimentResult
from .storage import JobData, read_saved, write_result
from .summary import estimates_table, footer, place_of


class SweepResult(Displayed, Sequence[ExperimentResult]):
    """An :class:`ExperimentResult` for each point of a :class:`Sweep`, and arrays of figures.

    It comes from :meth:`Sweep.run`, :func:`analyze` or :meth:`load`.
    """

    _points: tuple[ExperimentResult, ...]
    _values: tuple[Any, ...]

    def __init__(self, saved: JobData, /) -> None:
        if not isinstance(saved, JobData):
            raise TypeError("A SweepResult comes from Sweep.run, analyze or load.")
        self._points = tuple(map(ExperimentResult, saved.points))
        self._values = tuple(saved.values or range(len(saved.points)))

    def __len__(self) -> int:
        return len(self._points)

    @overload
    def __getitem__(self, index: int) -> ExperimentResult: ...

    @overload
    def __getitem__(self, index: slice) -> SweepResult: ...

    def __getitem__(self, index: int | slice) -> ExperimentResult | SweepResult:
        if isinstance(index, slice):
            return SweepResult(self._saved(index))
        return self._points[position(index, len(self), "point")]

    @property
    def values(self) -> Array:
        """The x-axis: a number or a name for each point."""
        return read_only(np.array(self._values))

    @property
    def predicted(self) -> RealArray:
        """The success probabilities on an ideal device."""
        return self._column("predicted")

    @property
    def predicted_noisy(self) -> RealArray | None:
        """Those under the backend's noise; None for an ideal backend."""
        known = all(point.predicted_noisy is not None for point in self)
        return self._column("predicted_noisy") if known else None

    @property
    def empirical(self) -> RealArray:
        """The measured success rates."""
        return self._column("empirical")

    @property
    def interval(self) -> RealArray:
        """Their 95 % intervals, shape (points, 2)."""
        return self._column("interval")

    @property
    def job_id(self) -> str | None:
        """The job's id, if known."""
        return self[0].job_id

    def to_dict(self) -> dict[str, list[str | float | bool | None]]:
        """The figures as columns, for ``pandas.DataFrame``."""
        rows = [
            {"value": value, **point.to_dict()}
            for value, point in zip(self._values, self, strict=True)
        ]
        return {name: [row.get(name) for row in rows] for name in dict.fromkeys(chain(*rows))}

    def save(self, path: PathLike) -> None:
        """Write every point's counts and description as versioned JSON, atomically.

        Args:
            path: The file to write.
        """
        write_result(path, self._saved(slice(None)))

    @classmethod
    def load(cls, path: PathLike) -> SweepResult:
        """Read a file that :meth:`save` wrote.

        Args:
            path: The file to read.
        """
        return cls(read_saved(path, SWEEP))

    def _saved(self, part: slice) -> JobData:
        return JobData(
            SWEEP, list(map(counts_data_of, self._points[part])), list(self._values[part])
        )

    def _column(self, name: str) -> RealArray:
        return read_only(np.array([getattr(point, name) for point in self], dtype=float))

    def _report_(self) -> Report:
        if not self._points:
            return ["Sweep of no points"]
        pairs = [
            (value if isinstance(value, str) else f"{value:.6g}", point.rates["success"])
            for value, point in zip(self._values[: 2 * MAX_ROWS], self, strict=False)
        ]
        widest = max(self, key=lambda point: len(point.qubits[0]))
        report: Report = [
            f"Sweep of {counted(len(self), 'point')} {place_of(widest)}: "
            f"{sum(point.agrees for point in self)} agree with their prediction",
            estimates_table("value", pairs)._replace(total=len(self)),
        ]
        noisy = self.predicted_noisy
        if noisy is not None and (loss := (self.predicted - noisy).sum()) > 1e-9:
            ratio = (self.predicted - self.empirical).sum() / loss
            report.append(
                f"The loss is {ratio:z.2f} times the predicted. Print a point to see where it went."
            )
        return [*report, footer(widest, sum(point.counts.shape[1] for point in self))]
