"""Everything that the analysis needs besides the counts, and its form as JSON.

It travels inside the pubs and inside saved results, so its layout belongs to the saved format.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support import BoolArray, ComplexArray, IntArray, RealArray, read_only
from .._version import __version__
from ..circuits import readout_matrix
from ..quantum_info import (
    POVM,
    STRATEGIES,
    BlockEffects,
    Blocks,
    Ensemble,
    Measurement,
    StrategyPOVM,
    effect_store,
    measurement_of,
)

FORMAT_VERSION = 2


class Design:
    """What ``describe`` wrote, checked and as arrays. Raises one of ``DAMAGE`` if it is unsound."""

    def __init__(self, data: dict[str, Any], povm: StrategyPOVM | None = None) -> None:
        self.data = data
        self.backend = text(data["backend"], "backend")
        self.versions = {name: text(value, "a version") for name, value in data["versions"].items()}
        self.calibrated = bool(data["calibrated"])
        self.povm = povm or _read_povm(data["povm"], _read_ensemble(data["ensemble"]))
        count = len(self.povm.ensemble)

        rows = len(data["preparations"]["states"])
        self.states = integers(data["preparations"]["states"], "states", (rows,), count)
        self.weights = _probabilities(data["preparations"]["weights"], "weights", (rows,))
        if not np.allclose(np.bincount(self.states, self.weights, count), 1):
            raise ValueError("the weights of a state's preparations do not sum to 1")

        def column(name: str) -> list[Any]:
            return [copy[name] for copy in data["copies"]]

        copies, self.width = len(data["copies"]), len(data["copies"][0]["qubits"])
        qubits = integers(column("qubits"), "qubits", (copies, self.width))
        self.qubits = tuple(map(tuple, qubits.tolist()))
        self.shape = (copies, rows, 2**self.width)
        self.outcomes = integers(column("outcomes"), "outcomes", self.shape[::2], len(self.povm))
        self.before_readout: RealArray | None = None
        self.after_readout: RealArray | None = None
        if any(values is not None for values in column("before_readout")):
            before = _probabilities(column("before_readout"), "before_readout", self.shape)
            errors = _probabilities(
                column("readout_errors"), "readout_errors", (copies, self.width, 2)
            )
            self.before_readout = before
            self.after_readout = before @ np.array([readout_matrix(e).T for e in errors])

    def only(self, copy: int) -> Design:
        """The design of one parallel copy."""
        return Design({**self.data, "copies": [self.data["copies"][copy]]}, self.povm)

    @property
    def shares(self) -> RealArray:
        """How much each preparation on each copy counts, shape (copies, preparations)."""
        shares = self.povm.ensemble.priors[self.states] * self.weights / len(self.qubits)
        return np.broadcast_to(shares, self.shape[:2])

    def counted(self, table: BoolArray) -> BoolArray:
        """A table by state and answer, restated by copy, preparation and bit string."""
        marks: BoolArray = table[self.states[None, :, None], self.outcomes[:, None, :]]
        return marks

    def success(self, distributions: RealArray | None) -> float | None:
        """The success probability that distributions of bit strings amount to."""
        return self.rate(measurement_of(self.povm).truth(), distributions)

    def rate(self, table: BoolArray, distributions: RealArray | None) -> float | None:
        """The probability of the pairs of state and answer that ``table`` marks."""
        if distributions is None:
            return None
        return float((self.shares * (distributions * self.counted(table)).sum(axis=2)).sum())


def with_symmetric_readout(data: dict[str, Any]) -> dict[str, Any]:
    """A description for a sampler that misreads 0 and 1 equally often."""

    def evened(errors: Any) -> Any:
        return errors and [[(up + down) / 2] * 2 for up, down in errors]

    copies = [{**c, "readout_errors": evened(c["readout_errors"])} for c in data["copies"]]
    return {**data, "copies": copies}


DAMAGE = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError)


def explain(damage: Exception) -> str:
    """One of ``DAMAGE`` in words."""
    return (
        f"the entry {damage} is missing"
        if isinstance(damage, KeyError)
        else str(damage).rstrip(".")
    )


def check_version(version: Any, subject: str) -> None:
    """Refuse a format that this release cannot read."""
    if type(version) is not int or version < 1:
        raise ValueError(f"{subject} is damaged: its format version is {version!r}.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{subject} has format version {version}, newer than the {FORMAT_VERSION} that "
            f"qiskit-qdisc {__version__} reads. Upgrade qiskit-qdisc."
        )


def text(value: Any, name: str) -> str:
    """``value``, if it is a string."""
    if not isinstance(value, str):
        raise ValueError(f"{name} is not text")
    return value


def integers(values: Any, name: str, shape: tuple[int, ...], limit: int = 2**53) -> IntArray:
    """``values`` as an array of that shape, if all are whole numbers from 0 to below ``limit``."""
    array = _numbers(values, name, shape)
    if not ((array >= 0) & (array < limit) & (array == np.floor(array))).all():
        raise ValueError(f"{name} holds a number that is negative, fractional or too large")
    return read_only(array.astype(np.int64))


def _probabilities(values: Any, name: str, shape: tuple[int, ...]) -> RealArray:
    array = _numbers(values, name, shape)
    if not ((array >= 0) & (array <= 1)).all():
        raise ValueError(f"{name} holds a number that is no probability")
    return array


def _numbers(values: Any, name: str, shape: tuple[int, ...]) -> RealArray:
    array = np.array(values, dtype=object)
    if array.shape != shape or not all(type(value) in (int, float) for value in array.flat):
        raise ValueError(f"{name} is not an array of numbers of shape {shape}")
    return array.astype(float)


def _read_ensemble(data: dict[str, Any]) -> Ensemble:
    return Ensemble(_joined(data["matrices"]), list(data["priors"]), labels=list(data["labels"]))


def _read_povm(data: dict[str, Any], ensemble: Ensemble) -> StrategyPOVM:
    size, effects = data["size"], POVM(_joined(data["effects"]))
    effect_store(effects).require_dim(ensemble.dim)
    indices = integers(data["indices"], "indices", (len(effects),), size)
    if size not in (len(ensemble), len(ensemble) + 1) or (np.diff(indices) <= 0).any():
        raise ValueError("the effects do not match the states")
    if data["strategy"] not in STRATEGIES:
        raise ValueError(f"the strategy {data['strategy']!r} is unknown")
    blocks = Blocks(tuple(indices.tolist()), effects.effects)
    store = BlockEffects(blocks, int(size), ensemble.dim)
    return StrategyPOVM(Measurement(store, ensemble, STRATEGIES[data["strategy"]]))


def complex_to_json(array: ComplexArray) -> dict[str, Any]:
    """A complex array as JSON can hold it."""
    return {"real": array.real.tolist(), "imag": array.imag.tolist()}


def _joined(parts: dict[str, Any]) -> ComplexArray:
    real = np.array(parts["real"], dtype=float)
    joined: ComplexArray = real + 1j * _numbers(parts["imag"], "imag", real.shape)
    return joined
