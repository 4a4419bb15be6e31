"""The base classes of results: how they are saved, and what they know of their origin."""

from __future__ import annotations

from copy import deepcopy
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from qiskit import QuantumCircuit

from .._support import Displayed, IntArray, PathLike, read_only
from .circuit_records import replayed
from .counts_data import CountsData
from .p_values import fit_p_value, homogeneity_p_value
from .storage import JobData, read_saved, write_result


class Result(Displayed):
    """Base of all results: a view of the data of one job."""

    # Names like these are hidden from users, but shared within the package.
    _kind_: ClassVar[str]
    _job_: JobData

    def __init__(self, evidence: CountsData | JobData, /) -> None:
        # The parameter's name is part of the public signature.
        job = JobData(self._kind_, [evidence]) if isinstance(evidence, CountsData) else evidence
        if not isinstance(job, JobData):
            raise TypeError(f"{type(self).__name__} comes from run, analyze, from_counts or load.")
        self._job_ = job

    @property
    def job_id(self) -> str | None:
        """The job's id, if known."""
        return self._job_.points[0].job_id

    def save(self, path: PathLike) -> None:
        """Write the raw counts and the whole description as versioned JSON, atomically.

        Args:
            path: The file to write.

        Raises:
            OSError: If the file cannot be written. One that was there is left as it was.

        Example:
            >>> result.save("result.json")  # doctest: +SKIP
        """
        write_result(path, self._job_)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file that :meth:`save` wrote, in this release or an earlier one.

        Args:
            path: The file to read.

        Returns:
            The result, whose figures are worked out again from the saved counts.

        Raises:
            ValueError: If the file is truncated, damaged, foreign or from a newer format, or if it
                holds another kind of result.

        Example:
            >>> result = ExperimentResult.load("result.json")  # doctest: +SKIP
        """
        return cls(read_saved(path, cls._kind_))


class MeasurementResult(Result):
    """Base of the results of a single measurement: an experiment or a tomography."""

    @property
    def _data_(self) -> CountsData:
        return self._job_.points[0]

    @property
    def counts(self) -> IntArray:
        """Raw counts by copy, prepared pure state and bit string (read as an integer).

        What a bit string means depends on the circuit that was chosen: see :attr:`answer_counts`.
        """
        return read_only(self._data_.counts)

    @cached_property
    def answer_counts(self) -> IntArray:
        """Counts by copy, prepared pure state and answer."""
        return read_only(self._data_.design.by_answer(self._data_.counts))

    @property
    def shots(self) -> int | None:
        """Those taken of each prepared pure state on each copy; None if the totals differ."""
        totals = self._data_.counts.sum(axis=2)
        return int(totals[0, 0]) if (totals == totals[0, 0]).all() else None

    @property
    def backend(self) -> str:
        """The backend's name."""
        return self._data_.design.backend

    @property
    def qubits(self) -> tuple[tuple[int, ...], ...]:
        """The physical qubits, one tuple per parallel copy.

        Where the provider chooses the qubits, as the printout then says, they are only the places
        in the circuits that were sent.
        """
        return self._data_.design.qubits

    @property
    def created(self) -> str | None:
        """When the experiment was built, in ISO 8601 and UTC."""
        return self._data_.design.created

    @property
    def versions(self) -> dict[str, str]:
        """The versions of the libraries that built the experiment."""
        return dict(self._data_.design.versions)

    @property
    def calibration(self) -> dict[str, Any] | None:
        """The ``date`` of the calibration that was used, and its ``qubits`` and ``gates``.

        None for an ideal backend, and for a file or job of format 1.
        """
        return deepcopy(self._data_.design.calibration)

    @property
    def circuits(self) -> list[QuantumCircuit] | None:
        """The circuit that ran for each prepared pure state; None in format 1."""
        design = self._data_.design
        if design.circuits is None:
            return None
        qubits = max(map(max, design.qubits)) + 1
        bits = design.width * len(design.replicas)
        circuits = [QuantumCircuit(qubits, bits) for _ in design.preparations.states]
        for index, replica in enumerate(design.replicas):
            register = range(index * design.width, (index + 1) * design.width)
            parts = replayed(design.circuits[replica.circuits or 0], design.width)
            for circuit, part in zip(circuits, parts, strict=True):
                circuit.compose(part, replica.qubits, register, inplace=True)
        return circuits

    @cached_property
    def table_p_value(self) -> float | None:
        """The chance of a table of answers this far from the prediction, the noisy one if any.

        It tests every answer to every state, so it sees errors that cancel in the success rate.
        """
        design = self._data_.design
        if design.after_readout is not None:
            return fit_p_value(self.answer_counts, design.by_answer(design.after_readout))
        if design.prepared is None:
            return None
        states, rows = design.prepared
        ideal = design.povm.probabilities(states)[rows]
        return fit_p_value(self.answer_counts, np.broadcast_to(ideal, self.answer_counts.shape))

    @cached_property
    def drift_p_value(self) -> float | None:
        """The chance that early and late shots differ this much; None if their order is unknown."""
        early = self._data_.early_counts
        if early is None or not early.any():
            return None
        return homogeneity_p_value(self._data_.design.by_answer(early), self.answer_counts)
