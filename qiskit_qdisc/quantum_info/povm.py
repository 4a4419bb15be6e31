"""Measurements, as positive operators that sum to the identity.

Pickles name ``POVM`` in this module, and those of the first release also ``Blocks``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
from qiskit.quantum_info import Operator

from .._support import (
    MAX_ROWS,
    ComplexArray,
    Displayed,
    PathLike,
    RealArray,
    Report,
    Table,
    counted,
    fixed,
    position,
    read_limited,
    read_only,
    require,
    size_text,
    vector,
)
from .aliases import POVMLike, StateLike, StatesLike
from .bloch import components
from .effect_stores import BlockEffects, Blocks, EffectStore
from .ensemble import Ensemble, checked, states_for
from .files import load_effects, refuse_variable
from .formats import POVM_FILE
from .linalg import check_entries
from .measurement import any_effects_from_dict
from .reading import effects_from_kets, read_effects, read_state

# A printed trace above this has no digits worth showing.
VAST_TRACE = 1e12
# The class for each value of "kind" in a saved POVM. A subclass enters itself when it is defined.
_CLASSES: dict[str, type[POVM]] = {}


class POVM(Displayed):
    """A measurement: positive effects πₖ with Σ πₖ = 1.

    Args:
        effects: Square matrices or Qiskit operators, or one (K, d, d) array. Round-off and typed
            roundings are repaired, as for an :class:`Ensemble`.

    Raises:
        ValueError: If an effect is not positive, or the effects do not sum to the identity.

    Example:
        >>> povm = POVM([[[1, 0], [0, 0]], [[0, 0], [0, 1]]])
        >>> povm.probabilities("+").round(9).tolist()
        [0.5, 0.5]
    """

    _effects: EffectStore
    _kind = "effects"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _CLASSES.setdefault(cls._kind, cls)

    def __init__(self, effects: POVMLike | EffectStore) -> None:
        if not isinstance(effects, EffectStore):
            matrices = read_effects(effects)
            indices = np.flatnonzero(matrices.any(axis=(1, 2)))
            blocks = Blocks(tuple(indices.tolist()), matrices[indices])
            effects = BlockEffects(blocks, len(matrices), matrices.shape[1])
        self._effects = effects

    @staticmethod
    def from_kets(kets: StatesLike) -> POVM:
        """The measurement with the effects ``|v⟩⟨v|``, which must sum to the identity.

        Args:
            kets: Kets or labels: an orthonormal basis, or more vectors that are shorter than 1.

        Returns:
            The POVM, with one effect for each ket.

        Raises:
            ValueError: If the effects do not sum to the identity.

        Example:
            >>> POVM.from_kets(["+", "-"]).probabilities("-").round(9).tolist()
            [0.0, 1.0]
        """
        return POVM(effects_from_kets(kets))

    @property
    def dim(self) -> int:
        """The dimension of the system that is measured."""
        return self._effects.dim

    @cached_property
    def effects(self) -> ComplexArray:
        """The effects, shape (K, d, d), built when first asked for."""
        shape = (len(self), self.dim, self.dim)
        check_entries(shape, "The dense effects", "probabilities(state) works without them")
        effects = np.zeros(shape, dtype=complex)
        for slot, index in enumerate(self._effects.indices):
            effects[index] = self._effects.dense(slot)
        return read_only(effects)

    def __len__(self) -> int:
        return self._effects.count

    def __getitem__(self, index: int) -> Operator:
        answer = position(index, len(self), "effect")
        check_entries((self.dim, self.dim), "The effect", "probabilities(state) works without it")
        return Operator(self._effects.effect(answer))

    def __iter__(self) -> Iterator[Operator]:
        return (self[k] for k in range(len(self)))

    def probabilities(self, state: StateLike | Ensemble) -> RealArray:
        """Born's rule: the probability Tr(ρ·πₖ) of each effect.

        Args:
            state: One state, in any accepted form, or an :class:`Ensemble`.

        Returns:
            Shape (K,) for one state, and (N, K) for an ensemble.

        Raises:
            ValueError: If the state is invalid, or has another dimension.

        Example:
            >>> POVM.from_kets(["0", "1"]).probabilities(Ensemble(["1", "+"])).round(9).tolist()
            [[0.0, 1.0], [0.5, 0.5]]
        """
        if isinstance(state, list | tuple) and any(isinstance(item, str) for item in state):
            raise TypeError("This is a list of states. For all at once, pass Ensemble(states).")
        if not isinstance(state, Ensemble):
            return self.probabilities(
                states_for(self.dim, [read_state(state, "The state")])
            ).ravel()
        self._check_states_(state)
        # Two real entries take the room of one complex entry.
        check_entries((len(state), len(self) // 2), "The table", "Ask for one state at a time")
        table = np.zeros((len(state), len(self)))
        table[:, list(self._effects.indices)] = self._effects.born(checked(state).states)
        return table

    def save(self, path: PathLike) -> None:
        """Write the effects, and any states and certificate, as versioned JSON, atomically.

        Args:
            path: The file to write.

        Raises:
            OSError: If it cannot be written. An older file of that name is then left whole.
        """
        POVM_FILE.write(path, self._to_dict_(), "The POVM", limited=True)

    @classmethod
    def load(cls, path: PathLike, *, variable: str | None = None) -> Self:
        """Read a file that :meth:`save` wrote in any release, or effects in NumPy or MATLAB form.

        Args:
            path: The file to read. An array may have the effects along its first or its last axis.
            variable: The array that has the effects, in a .npz or .mat file that has several.

        Returns:
            A POVM of the kind that was saved. Its effects, success, Γ and circuit are checked.

        Raises:
            ValueError: If the file is truncated, damaged, foreign or from a newer format.
        """
        raw = read_limited(path)
        if (content := POVM_FILE.parse(raw, path)) is None:
            povm = POVM(load_effects(raw, path, variable))
        else:
            refuse_variable(variable, path)
            with POVM_FILE.reading(path):
                povm = POVM._from_dict_(POVM_FILE.upgraded(content, content["version"]))
        if not isinstance(povm, cls):
            raise ValueError(f"{path} holds no {cls.__name__}. Open it with POVM.load.")
        return povm

    def _check_states_(self, ensemble: Ensemble) -> None:
        """Raise a ``ValueError`` unless this POVM can measure the states of ``ensemble``."""
        self._effects.require_dim(ensemble.dim)

    def _to_dict_(self) -> dict[str, Any]:
        return {"kind": self._kind, "effects": self._effects.to_dict()}

    @staticmethod
    def _from_dict_(data: dict[str, Any]) -> POVM:
        require(data["kind"] in _CLASSES, f"the kind {data['kind']!r} is unknown")
        povm = object.__new__(_CLASSES[data["kind"]])
        povm._restore_(data)
        return povm

    def _restore_(self, data: dict[str, Any]) -> None:
        """Initialise an empty object from what ``_to_dict_`` gave, which is checked."""
        self._effects = any_effects_from_dict(data["effects"])

    def __getstate__(self) -> dict[str, Any]:
        return {"version": POVM_FILE.version, **self._to_dict_()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore_(POVM_FILE.unpickled(state))

    def _report_(self) -> Report:
        title = f"{counted(len(self), 'effect')} in dimension {size_text(self.dim)}"
        return [title, effects_table(self._effects, str)]


_CLASSES["effects"] = POVM


def effect_store(povm: POVM) -> EffectStore:
    """What a POVM holds. It is a function, since an attribute would be public for ever."""
    return povm._effects  # noqa: SLF001


def as_povm(povm: POVMLike) -> POVM:
    """Read the argument of a public function that takes a POVM or its bare effects."""
    if isinstance(povm, Ensemble):
        raise TypeError("Got an Ensemble where a POVM belongs. Pass optimal_povm(ensemble).")
    return povm if isinstance(povm, POVM) else POVM(povm)


def effects_table(effects: EffectStore, label: Callable[[int], str]) -> Table:
    """A row for each of the first non-zero effects."""
    rows = []
    for slot, k in enumerate(effects.indices[:MAX_ROWS]):
        trace, rank = effects.trace_and_rank(slot)
        shape = size_text(rank)
        if effects.dim == 2:
            shape = vector(np.array(components(*effects.dense(slot).flat)[1:4]) / trace)
        rows.append((label(k), fixed(trace, 6) if trace < VAST_TRACE else "vast", shape))
    header = ("answer", "trace", "Bloch direction" if effects.dim == 2 else "rank")
    return Table(header, rows, len(effects.indices))
