"""Measurements, as positive operators that sum to the identity.

Pickles of release 0.1 name ``Blocks`` in this module.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from importlib import import_module
from types import ModuleType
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
    read_only,
    size_text,
    vector,
)
from .aliases import POVMLike, StateLike, StatesLike
from .bloch import components
from .copies_effects import effects_from_plain
from .effect_stores import BlockEffects, Blocks, EffectStore
from .ensemble import Ensemble, checked, states_for
from .linalg import check_entries
from .reading import effects_from_kets, read_effects, read_state


class POVM(Displayed):
    """A measurement: positive effects πₖ with Σ πₖ = 1.

    Args:
        effects: Square matrices or Qiskit operators, or one (K, d, d) array. Round-off and typed
            roundings are repaired, as for an :class:`Ensemble`.

    Example:
        >>> povm = POVM([[[1, 0], [0, 0]], [[0, 0], [0, 1]]])
        >>> povm.probabilities("+").round(9).tolist()
        [0.5, 0.5]
    """

    _effects: EffectStore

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
        k, indices = position(index, len(self), "effect"), self._effects.indices
        check_entries((self.dim, self.dim), "The effect", "probabilities(state) works without it")
        return Operator(
            self._effects.dense(indices.index(k)) if k in indices else np.zeros((self.dim,) * 2)
        )

    def __iter__(self) -> Iterator[Operator]:
        return (self[k] for k in range(len(self)))

    def probabilities(self, state: StateLike | Ensemble) -> RealArray:
        """Born's rule: Tr(ρ·πₖ), shape (K,) for one state and (N, K) for an ensemble.

        Args:
            state: One state, in any accepted form, or an :class:`Ensemble`.
        """
        if isinstance(state, list | tuple) and any(isinstance(item, str) for item in state):
            raise TypeError("This is a list of states. For all at once, pass Ensemble(states).")
        if not isinstance(state, Ensemble):
            single: RealArray = self.probabilities(
                states_for(self.dim, [read_state(state, "The state")])
            )[0]
            return single
        check_entries((len(state), len(self) // 2), "The table", "Ask for one state at a time")
        table = np.zeros((len(state), len(self)))
        table[:, list(self._effects.indices)] = self._effects.born(checked(state).states)
        return table

    def save(self, path: PathLike) -> None:
        """Write the effects, and any states and certificate, as versioned JSON, atomically.

        Args:
            path: The file to write.
        """
        _files().save_povm(self, path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file that :meth:`save` wrote. The POVM is of the kind that was saved.

        Args:
            path: The file to read.

        Raises:
            ValueError: If the file is truncated, damaged, foreign or from a newer format.
        """
        povm = _files().load_povm(path)
        if not isinstance(povm, cls):
            raise ValueError(f"{path} holds no {cls.__name__}. Open it with POVM.load.")
        return povm

    def __getstate__(self) -> dict[str, Any]:
        """Plain values under the keys of release 0.1, so that pickles outlive the stores."""
        return {"dim": self.dim, "_size": len(self), **self._effects.plain()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._effects = effects_from_plain(state)

    def _report_(self) -> Report:
        title = f"{counted(len(self), 'effect')} in dimension {size_text(self.dim)}"
        return [title, effects_table(self._effects, str)]


def _files() -> ModuleType:
    """Imported late, since it needs the subclasses of ``POVM``."""
    return import_module(".povm_files", __package__)


def effect_store(povm: POVM) -> EffectStore:
    """What a POVM holds. A function, since every plain attribute is public for ever."""
    return povm._effects  # noqa: SLF001


def as_povm(povm: POVMLike) -> POVM:
    """The door for every function that takes a POVM or its bare effects."""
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
        rows.append((label(k), fixed(trace, 6) if trace < 1e12 else "vast", shape))
    header = ("answer", "trace", "Bloch direction" if effects.dim == 2 else "rank")
    return Table(header, rows, len(effects.indices))
