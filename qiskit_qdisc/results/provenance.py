"""What every kind of result knows about where it came from."""

from __future__ import annotations

from copy import deepcopy
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit

from .._support import Displayed, IntArray, read_only
from .circuit_records import replayed
from .counts_data import CountsData


class Provenance(Displayed):
    """Base of the results of one measurement."""

    _source: CountsData

    def __init__(self, evidence: CountsData, /) -> None:
        if not isinstance(evidence, CountsData):
            raise TypeError(f"{type(self).__name__} comes from run, analyze, from_counts or load.")
        self._source = evidence

    @property
    def counts(self) -> IntArray:
        """Raw counts by copy, prepared pure state and bit string (read as an integer).

        What a bit string means depends on the circuit that was chosen: see :attr:`answer_counts`.
        """
        return read_only(self._source.counts)

    @cached_property
    def answer_counts(self) -> IntArray:
        """Counts by copy, prepared pure state and answer."""
        return read_only(self._source.design.by_answer(self._source.counts))

    @property
    def shots(self) -> int | None:
        """Those taken of each prepared pure state on each copy; None if the totals differ."""
        totals = self._source.counts.sum(axis=2)
        return int(totals[0, 0]) if (totals == totals[0, 0]).all() else None

    @property
    def job_id(self) -> str | None:
        """The job's id, if known."""
        return self._source.job_id

    @property
    def backend(self) -> str:
        """The backend's name."""
        return self._source.design.backend

    @property
    def qubits(self) -> tuple[tuple[int, ...], ...]:
        """The physical qubits, one tuple per parallel copy."""
        return self._source.design.qubits

    @property
    def created(self) -> str | None:
        """When the experiment was built, in ISO 8601 and UTC."""
        return self._source.design.created

    @property
    def versions(self) -> dict[str, str]:
        """The versions of the libraries that built the experiment."""
        return dict(self._source.design.versions)

    @property
    def calibration(self) -> dict[str, Any] | None:
        """The ``date`` of the calibration that was used, and its ``qubits`` and ``gates``.

        None for an ideal backend, and for a file or job of format 1.
        """
        return deepcopy(self._source.design.calibration)

    @property
    def circuits(self) -> list[QuantumCircuit] | None:
        """The circuit that ran for each prepared pure state; None in format 1."""
        design = self._source.design
        if design.circuits is None:
            return None
        qubits, bits = max(map(max, design.qubits)) + 1, design.width * len(design.replicas)
        circuits = [QuantumCircuit(qubits, bits) for _ in design.preparations.states]
        for index, replica in enumerate(design.replicas):
            register = range(index * design.width, (index + 1) * design.width)
            parts = replayed(design.circuits[replica.circuits or 0], design.width)
            for circuit, part in zip(circuits, parts, strict=True):
                circuit.compose(part, replica.qubits, register, inplace=True)
        return circuits

    @property
    def table_p_value(self) -> float | None:
        """The chance of a table of answers this far from the prediction, the noisy one if any.

        It tests every answer to every state, so it sees errors that cancel in the success rate.
        """
        return self._source.table_p_value

    @property
    def drift_p_value(self) -> float | None:
        """The chance that early and late shots differ this much; None if their order is unknown."""
        return self._source.drift_p_value


def counts_data_of(result: Provenance) -> CountsData:
    """What a result holds. A function, since every plain attribute is public for ever."""
    return result._source  # noqa: SLF001
