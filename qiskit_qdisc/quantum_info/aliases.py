"""The types that the public functions accept. ``reading`` turns such values into arrays."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, SupportsComplex, SupportsFloat, TypeAlias

from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.quantum_info import PTM, Chi, Choi, Kraus, StabilizerState, Stinespring, SuperOp

from .._support import Array


class SupportsArray(Protocol):
    """An array, or what converts to one: Qiskit's states and operators, SymPy, pandas."""

    def __array__(self) -> Array: ...


class SupportsFull(Protocol):
    """A QuTiP object."""

    def full(self) -> Array: ...


class SupportsToArray(Protocol):
    """A sparse matrix."""

    def toarray(self) -> Array: ...


NumberLike: TypeAlias = complex | SupportsComplex | SupportsFloat
NumbersLike: TypeAlias = (
    SupportsArray
    | SupportsFull
    | SupportsToArray
    | Sequence[NumberLike]
    | Sequence[Sequence[NumberLike] | SupportsArray]
)
"""A vector or a matrix."""

StateLike: TypeAlias = str | NumbersLike | QuantumCircuit | StabilizerState
"""One state: a label, a ket, a matrix, a Qiskit state, or a circuit that prepares it."""

StatesLike: TypeAlias = Iterable[StateLike] | Mapping[Any, StateLike]
"""An :class:`Ensemble`, a list or stacked array of states, or a dict from label to state."""

PriorsLike: TypeAlias = Iterable[SupportsFloat] | Mapping[Any, SupportsFloat] | SupportsArray
"""One probability per state, in order or by label."""

POVMLike: TypeAlias = Iterable[NumbersLike] | Array
"""A :class:`POVM`, or its effects as matrices or Qiskit operators."""


class SupportsChannel(Protocol):
    """One of Aer's errors."""

    def to_quantumchannel(self) -> SuperOp: ...


class SupportsEffects(Protocol):
    """A POVM, as the channel whose output is its outcome."""

    @property
    def effects(self) -> Array: ...


ChannelLike: TypeAlias = (
    Kraus
    | Choi
    | SuperOp
    | Chi
    | PTM
    | Stinespring
    | SupportsChannel
    | SupportsEffects
    | QuantumCircuit
    | Instruction
    | NumbersLike
    | Sequence[NumbersLike]
)
"""A Qiskit or QuTiP channel or operator, a gate or circuit, an Aer error, a :class:`POVM`, a
unitary, or Kraus matrices."""
