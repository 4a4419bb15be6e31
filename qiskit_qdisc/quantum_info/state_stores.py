"""The ways to hold checked states, behind one interface. Other forms are derived on demand."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from hashlib import sha256
from math import prod
from operator import mul
from typing import Any, NamedTuple, Self, TypeAlias, cast

import numpy as np

from .._support import (
    SAVED_TOLERANCE,
    Array,
    ComplexArray,
    RealArray,
    amplitudes,
    from_plain,
    integers,
    probabilities_in,
    read_only,
    reals,
    require,
    size_text,
)
from .bloch import from_pauli, stacked_components
from .linalg import check_entries, dagger, factorize, from_factors, squared_norms

# From this many states on, NumPy scans them faster than a Python loop does.
MANY = 64

# The priors p, and p times each Bloch component, in sequences that index to Python floats.
Columns: TypeAlias = tuple[Sequence[float], Sequence[float], Sequence[float], Sequence[float]]
MAX_COPIES = 10**6


class StateStore(ABC):
    """``count`` valid states of dimension ``dim``."""

    count: int
    dim: int

    @property
    @abstractmethod
    def factors(self) -> ComplexArray:
        """Shape (N, d, rank). The columns are eigenvectors times the roots of their eigenvalues."""

    def dense(self, part: slice) -> ComplexArray:
        """New density matrices of some of the states."""
        check_entries((len(range(self.count)[part]), self.dim, self.dim), "The density matrices")
        return from_factors(self.factors[part])

    @property
    def is_pure(self) -> bool:
        return bool(self.factors.shape[2] == 1)

    def purities(self, count: int) -> RealArray:
        """Tr ρ² of the first states."""
        return np.asarray((squared_norms(self.factors[:count]) ** 2).sum(axis=1))

    def squared_overlap(self) -> float:
        """|⟨ψ₀|ψ₁⟩|² of two pure states, to all its digits however small it is."""
        return float(abs(np.vdot(*self.factors[:, :, 0])) ** 2)

    def to_dict(self) -> dict[str, Any]:
        """The states as plain data, which ``states_from_dict`` reads."""
        return {"factors": self.factors}

    @cached_property
    def matrices(self) -> ComplexArray:
        """All the density matrices."""
        return read_only(self.dense(slice(None)))


class BlochStack(StateStore):
    """States of one qubit as Bloch vectors, shape (3, N)."""

    dim = 2

    def __init__(self, bloch: RealArray) -> None:
        self.count = bloch.shape[1]
        self._bloch = bloch

    @property
    def bloch(self) -> RealArray:
        return read_only(self._bloch)

    def weighted(self, priors: list[float] | RealArray) -> Columns:
        """The operators pⱼρⱼ, as the Γ⁻¹ kernel reads them."""
        p = np.asarray(priors)
        return float_columns(p, *(p * self._bloch))

    @cached_property
    def factors(self) -> ComplexArray:
        return read_only(factorize(self.matrices))

    def squared_overlap(self) -> float:
        return float((self.bloch.sum(axis=1) ** 2).sum() / 4)

    def to_dict(self) -> dict[str, Any]:
        return {"bloch": self.bloch.T}

    def dense(self, part: slice) -> ComplexArray:
        x, y, z = self.bloch[:, part]
        return from_pauli(np.stack([np.ones_like(x), x, y, z], axis=1) / 2)


class FewQubits(BlochStack):
    """Bloch vectors as Python lists, since NumPy's overhead would exceed the solving time."""

    def __init__(self, x: list[float], y: list[float], z: list[float]) -> None:
        self.count = len(x)
        self._components = x, y, z

    @cached_property
    def bloch(self) -> RealArray:
        return read_only(np.array(self._components))

    def weighted(self, priors: list[float] | RealArray) -> Columns:
        p = priors if isinstance(priors, list) else priors.tolist()
        x, y, z = self._components
        return p, list(map(mul, p, x)), list(map(mul, p, y)), list(map(mul, p, z))


class FactorStack(StateStore):
    """Larger states as factors, so that a ket costs what a ket costs."""

    def __init__(self, factors: ComplexArray) -> None:
        self.count, self.dim = factors.shape[:2]
        self._factors = factors

    @property
    def factors(self) -> ComplexArray:
        return read_only(self._factors)


class TensorPower(StateStore):
    """``n`` copies of each of the ``single`` states. Nothing is built until it is needed."""

    def __init__(self, single: StateStore, n: int) -> None:
        self.count, self.dim = single.count, single.dim**n
        self.single, self.n = single, n

    @property
    def is_pure(self) -> bool:
        return self.single.is_pure

    def purities(self, count: int) -> RealArray:
        return self.single.purities(count) ** self.n

    def squared_overlap(self) -> float:
        return float(min(self.single.squared_overlap(), 1.0) ** self.n)

    def to_dict(self) -> dict[str, Any]:
        return {"copies": self.n, "of": self.single.to_dict()}

    @cached_property
    def factors(self) -> ComplexArray:
        single = power = self.single.factors
        check_entries(
            (self.count, self.dim, single.shape[2] ** self.n), f"{self.n} copies", "Take fewer"
        )
        for _ in range(self.n - 1):
            product = np.einsum("jar,jbs->jabrs", power, single)
            power = product.reshape(self.count, power.shape[1] * self.single.dim, -1)
        return read_only(power)


def store_of_factors(factors: ComplexArray) -> StateStore:
    """States from their factors, of unit trace and with orthogonal columns."""
    if factors.shape[1] > 2:
        return FactorStack(factors)
    # A sector of many copies can have dimension 1, and is then held as a qubit.
    on_a_qubit = np.pad(factors, ((0, 0), (0, 2 - factors.shape[1]), (0, 0)))
    trace, *vector, _ = stacked_components(from_factors(on_a_qubit))
    return BlochStack(np.array(vector) / trace)


def states_from_dict(data: Mapping[str, Any]) -> StateStore:
    """The inverse of ``StateStore.to_dict``, which checks that the states are valid."""
    if "copies" in data:
        copies = int(integers(data["copies"], "copies", (), MAX_COPIES + 1))
        require(copies > 1 and "copies" not in data["of"], "its copies are unsound")
        return TensorPower(states_from_dict(data["of"]), copies)
    if "bloch" in data:
        bloch = reals(data["bloch"], "bloch", (len(data["bloch"]), 3))
        # The clipping keeps the squares from overflowing.
        longest = np.linalg.norm(bloch.clip(-2, 2), axis=1).max()
        require(longest < 1 + SAVED_TOLERANCE, "bloch holds what is no Bloch vector")
        return BlochStack(np.ascontiguousarray(bloch.T))
    factors = amplitudes(data["factors"], "factors", axes=3)
    traces = squared_norms(factors).sum(axis=1)
    require(abs(traces - 1).max() < SAVED_TOLERANCE, "a state's trace is not 1")
    overlaps = np.triu(dagger(factors) @ factors, 1)
    require(abs(overlaps).max() < SAVED_TOLERANCE, "a state's eigenvectors are not orthogonal")
    return store_of_factors(factors)


def basis_name(origin: Array) -> str:
    """A digest of the numbers from which a basis was made up, to tell such bases apart."""
    # Adding 0 turns −0.0 into 0.0.
    return sha256((origin.astype(complex) + 0).tobytes()).hexdigest()[:16]


def float_columns(*columns: RealArray) -> Columns:
    """Arrays that index to Python floats. A memoryview does so without a copy."""
    return cast(Columns, tuple(c.tolist() if len(c) < MANY else c.data for c in columns))


class CheckedEnsemble(NamedTuple):
    """The whole state of an ``Ensemble``.

    Attributes:
        states: The valid states.
        priors: Their probabilities, which sum to 1.
        labels: Their names, or None where the indices serve.
        precision: The error that the input showed, by its type or by the size of its repair.
        basis: For states that are known only by their overlaps, the name of their made-up basis.
        subsystems: The dimensions of the states' parts, lowest first, if the states gave unequal
            ones. A saved ensemble has this entry only then.
    """

    states: StateStore
    priors: list[float] | RealArray
    labels: tuple[str, ...] | None
    precision: float = 0.0
    basis: str | None = None
    subsystems: tuple[int, ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        data = {**self._asdict(), "states": self.states.to_dict()}
        if self.subsystems is None:
            del data["subsystems"]
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of ``to_dict``, which checks that the ensemble is valid."""
        states = states_from_dict(data["states"])
        priors = probabilities_in(data["priors"], "priors", (states.count,))
        require(abs(priors.sum() - 1) < SAVED_TOLERANCE, "the priors do not sum to 1")
        labels = from_plain(tuple[str, ...] | None, data["labels"], "labels")
        require(labels is None or len(labels) == states.count, "labels and states differ in number")
        precision = float(probabilities_in(data["precision"], "precision", ()))
        basis = from_plain(str | None, data["basis"], "basis")
        subsystems = from_plain(tuple[int, ...] | None, data.get("subsystems"), "subsystems")
        require(
            not subsystems or prod(subsystems) == states.dim, "subsystems has the wrong product"
        )
        return cls(states, priors, labels, precision, basis, subsystems)

    def label(self, j: int) -> str:
        return self.labels[j] if self.labels else str(j)

    def qubits(self, purpose: str) -> BlochStack:
        """The states, which ``purpose`` needs to be of one qubit."""
        if not isinstance(self.states, BlochStack):
            raise ValueError(
                f"{purpose} is for single-qubit states, and these have dimension "
                f"{size_text(self.states.dim)}. optimal_povm and the other strategies take any "
                "dimension."
            )
        return self.states
