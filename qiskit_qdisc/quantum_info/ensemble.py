"""States with their priors and labels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix

from .._arguments import position, whole_number
from .._arrays import Array, read_only
from .._display import MAX_ROWS, Displayed, Report, Table, counted, fixed, vector
from .bloch import from_pauli, stacked_components
from .channels import kraus_operators
from .linalg import check_entries, factorize, from_factors, squared_norms, stack_factors
from .quick import Columns, read_quickly
from .reading import MAX_QUBITS, list_states, name_state, read_numbers, read_states
from .repair import (
    Repairs,
    bloch_from_matrices,
    check_finite,
    factors_from_matrices,
    read_priors,
    unit_kets,
)


class Ensemble(Displayed):
    """Quantum states, and the probability with which each is sent.

    Errors below 1e-6 are repaired silently, and roundings up to 2e-2 with one warning.

    Args:
        states: A list, generator, stacked array, or dict from label to state. A state is a Qiskit
            state or circuit, a label such as ``"0"`` or ``"+r"``, a ket, a matrix, or a QuTiP or
            SymPy object. Another ensemble works too.
        priors: One probability per state, as a list or as a dict by label. Equal by default.
        labels: Names for the states. By default the dict's keys, the state labels, or the indices.
            Among state labels, a repeated or unnamed state j is marked ``#j``.
        normalize: Accept weights, unnormalised states and negative eigenvalues of any size.

    Raises:
        ValueError: If a state or a prior is beyond repair.
        TypeError: If something is not a state, or one state stands where a list belongs.

    Example:
        >>> ensemble = Ensemble({"up": "0", "right": [1, 1]}, [3, 1], normalize=True)
        >>> ensemble.labels, ensemble.priors.tolist()
        (('up', 'right'), [0.75, 0.25])
    """

    dim: int
    """The dimension of the states."""

    # Qubits are held as Bloch vectors and larger states as factors. A constructor fills in one of
    # _columns, _bloch and _factors, and whatever else is asked for is derived from it.
    _size: int
    _labels: tuple[str, ...] | None = None
    _columns: Columns | None = None

    def __init__(
        self,
        states: Any,
        priors: Any = None,
        *,
        labels: Iterable[object] | None = None,
        normalize: bool = False,
    ) -> None:
        repairs = Repairs(normalize)
        vars(self).update(vars(self._read(states, priors, labels, repairs)))
        repairs.report()

    @classmethod
    def _of(cls, **fields: Any) -> Ensemble:
        ensemble = cls.__new__(cls)
        vars(ensemble).update(fields)
        return ensemble

    @classmethod
    def _read(
        cls, states: Any, priors: Any, labels: Iterable[object] | None, repairs: Repairs
    ) -> Ensemble:
        """The constructor, for a caller that reports the repairs itself."""
        if isinstance(states, Ensemble):
            names = _read_labels(labels, len(states)) or states._labels
            held = "_bloch" if states.dim == 2 else "_factors"
            fields = {name: getattr(states, name) for name in ("dim", "_size", "priors", held)}
        else:
            items, suggested = list_states(states)
            names = _read_labels(labels, len(items)) or suggested
            fields = _read_fields(items, names, repairs)
        if priors is not None:
            fields["priors"] = read_only(read_priors(priors, fields["_size"], names, repairs))
        return cls._of(**fields, _labels=names)

    @classmethod
    def from_bloch(
        cls, vectors: Any, priors: Any = None, *, labels: Iterable[object] | None = None
    ) -> Ensemble:
        """Qubit states ρ = (1 + r·σ)/2 from an (N, 3) array, or a dict, of Bloch vectors r.

        Example:
            >>> Ensemble.from_bloch([[0, 0, 1], [0.5, 0, 0]]).matrices[1].real.tolist()
            [[0.5, 0.25], [0.25, 0.5]]
        """
        items, keys = list_states(vectors)
        array = read_numbers(items, "vectors")
        if array.shape != (len(items), 3) or np.any(array.imag):
            raise ValueError(
                f"Bloch vectors must form a real (N, 3) array, not {array.dtype} of shape "
                f"{array.shape}. For one vector write [[x, y, z]]."
            )
        names = _read_labels(labels, len(array)) or keys
        check_finite(array, lambda j: f"Bloch vector {j}")
        bloch = array.real.T.astype(float, order="C")
        lengths = np.hypot(np.hypot(bloch[0], bloch[1]), bloch[2])
        repairs = Repairs(remedy="Divide it by its length if a pure state is meant.")
        repairs.judge(
            lengths - 1, lambda j: f"Bloch vector {j} has length {lengths[j]:.6g} > 1", "shortened"
        )
        bloch = read_only(bloch / np.maximum(lengths, 1))
        repairs.remedy = "Divide the priors by their sum."
        ensemble = cls._read(cls._of(dim=2, _size=len(array), _bloch=bloch), priors, names, repairs)
        repairs.report()
        return ensemble

    @cached_property
    def priors(self) -> Array:
        """The probabilities of the states, shape (N,)."""
        columns = self._columns
        return read_only(np.array(columns[0]) if columns else np.full(len(self), 1 / len(self)))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The names of the states."""
        return self._labels or tuple(map(str, range(len(self))))

    @cached_property
    def matrices(self) -> Array:
        """The density matrices, shape (N, d, d), built when first asked for."""
        return read_only(self._dense(slice(None)))

    @property
    def bloch_vectors(self) -> Array:
        """The Bloch vectors of qubit states, shape (N, 3)."""
        self._require_qubits("bloch_vectors")
        return self._bloch.T

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int) -> DensityMatrix:
        j = position(index, len(self), "state")
        return DensityMatrix(self._dense(slice(j, j + 1))[0])

    def __iter__(self) -> Iterator[DensityMatrix]:
        return (self[j] for j in range(len(self)))

    def evolve(self, channel: Any) -> Ensemble:
        """The ensemble after a Qiskit channel, operator, gate or circuit, or an Aer error.

        Example:
            >>> from qiskit.circuit.library import HGate
            >>> Ensemble(["0", "1"]).evolve(HGate()).bloch_vectors[:, 0].round(9).tolist()
            [1.0, -1.0]
        """
        operators = kraus_operators(channel, self.dim)
        if len(operators) == 1 and self._factors.shape[2] == 1:
            states = self._factors[:, :, 0] @ operators[0].T
        else:
            check_entries((len(self), *[len(operators[0])] * 2), "The evolved states")
            states = sum(from_factors(operator @ self._factors) for operator in operators)
        return Ensemble(states, self.priors, labels=self._labels)

    def copies(self, n: int) -> Ensemble:
        """The n-fold tensor powers of the states, with the same priors and labels.

        Example:
            >>> Ensemble(["0", "+"]).copies(3).dim
            8
        """
        n = whole_number(n, "n", least=1)
        if n * np.log2(self.dim) > MAX_QUBITS:
            raise ValueError(
                f"{n} copies have dimension {self.dim}^{n}; the limit is 2^{MAX_QUBITS}. "
                "Take fewer copies."
            )
        if n == 1:
            return self
        single = power = self._factors
        check_entries((len(self), self.dim**n, single.shape[2] ** n), f"{n} copies", "Take fewer")
        for _ in range(n - 1):
            product = np.einsum("jar,jbs->jabrs", power, single)
            power = product.reshape(len(self), power.shape[1] * self.dim, -1)
        return Ensemble._of(
            dim=self.dim**n,
            priors=self.priors,
            _size=len(self),
            _factors=read_only(power),
            _labels=self._labels,
        )

    @cached_property
    def _bloch(self) -> Array:
        """Shape (3, N)."""
        assert self._columns is not None
        return read_only(np.array(self._columns[1:]))

    @cached_property
    def _factors(self) -> Array:
        """Shape (N, d, rank). The columns are eigenvectors times the roots of their eigenvalues."""
        return read_only(factorize(self.matrices))

    def _dense(self, part: slice) -> Array:
        if self.dim == 2:
            x, y, z = self._bloch[:, part]
            return from_pauli(np.stack([np.ones_like(x), x, y, z], axis=1) / 2)
        factors = self._factors[part]
        check_entries((len(factors), self.dim, self.dim), "The density matrices")
        return from_factors(factors)

    def _label(self, j: int) -> str:
        return self._labels[j] if self._labels else str(j)

    def _require_qubits(self, purpose: str) -> None:
        if self.dim != 2:
            raise ValueError(
                f"{purpose} is for single-qubit states, and these have dimension {self.dim}. "
                "optimal_povm and the other strategies take any dimension."
            )

    def _report(self) -> Report:
        shown = range(min(len(self), MAX_ROWS))
        if self.dim == 2:
            column, cells = "Bloch vector", [vector(self._bloch[:, j]) for j in shown]
        else:
            purities = (squared_norms(self._factors[:MAX_ROWS]) ** 2).sum(axis=1)
            column, cells = "purity", [fixed(purity) for purity in purities]
        rows = [(self._label(j), f"{self.priors[j]:.6g}", cells[j]) for j in shown]
        return [
            f"{counted(len(self), 'state')} of dimension {self.dim}",
            Table(("state", "prior", column), rows, len(self)),
        ]


def as_ensemble(states: Any, priors: Any = None) -> Ensemble:
    """The door for every function that takes ``states, priors=None``."""
    if priors is None and isinstance(states, Ensemble):
        return states
    columns = read_quickly(states, priors)
    if columns is None:
        return Ensemble(states, priors)
    return Ensemble._of(dim=2, _size=len(states), _columns=columns)


def _read_labels(labels: Iterable[object] | None, count: int) -> tuple[str, ...] | None:
    if labels is None:
        return None
    if isinstance(labels, str | set | frozenset) or not isinstance(labels, Iterable):
        raise TypeError(f"labels must be a list with one name per state, not {labels!r}.")
    names = tuple(map(str, labels))
    if len(names) != count:
        raise ValueError(f"Got {len(names)} labels for {count} states. Give one label per state.")
    return names


def _read_fields(items: Any, labels: Sequence[str] | None, repairs: Repairs) -> dict[str, Any]:
    groups = read_states(items, labels)
    dim = groups[0][1].shape[1]
    parts = [_clean(stack, indices, labels, repairs) for indices, stack in groups]
    held = parts[0]
    if len(groups) > 1:
        order = np.argsort(np.concatenate([indices for indices, _ in groups]))
        if dim == 2:
            held = np.ascontiguousarray(np.concatenate(parts, axis=1)[:, order])
        else:
            held = stack_factors([factor for part in parts for factor in part])[order]
    return {"dim": dim, "_size": len(items), "_bloch" if dim == 2 else "_factors": read_only(held)}


def _clean(
    stack: Array, indices: Sequence[int], labels: Sequence[str] | None, repairs: Repairs
) -> Array:
    """Bloch vectors for qubits, and factors for anything larger."""

    def name(j: int) -> str:
        return name_state(indices[j], labels)

    check_entries(stack.shape, "These states")
    qubits = stack.shape[1] == 2
    if stack.ndim == 3:
        return (bloch_from_matrices if qubits else factors_from_matrices)(stack, name, repairs)
    kets = unit_kets(stack, name, repairs)
    if not qubits:
        return kets
    trace, x, y, z, _ = stacked_components(kets * kets.conj().swapaxes(1, 2))
    bloch: Array = np.array([x, y, z]) / trace
    return bloch
