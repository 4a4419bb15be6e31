"""A measurement of many copies, held sector by sector. ``reduction`` explains the sectors."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from .._support import NEGLIGIBLE, ComplexArray, RealArray, integers, require
from .effect_stores import EffectStore, complement, effects_from_dict
from .reduction import ByOverlaps, BySpin, Reduction, Sector
from .state_stores import StateStore, TensorPower, states_from_dict, store_of_factors


class CopiesEffects(EffectStore):
    """One small measurement for each sector.

    Args:
        reduction: The sectors of the states that the measurement was made for.
        parts: The effects in each sector.
        outside: The answer for whatever lies in no sector.
    """

    def __init__(self, reduction: Reduction, parts: Sequence[EffectStore], outside: int) -> None:
        self.count, self.dim = parts[0].count, reduction.power.dim
        self.reduction, self.parts, self.outside = reduction, parts, outside
        self.indices = tuple(sorted({outside}.union(*(part.indices for part in parts))))

    def sectors_of(self, states: StateStore) -> list[Sector] | None:
        """``states`` in our sectors, or None unless they are as many copies of suitable states."""
        self.require_dim(states.dim)
        if states is self.reduction.power:
            return self.reduction.sectors
        if isinstance(states, TensorPower) and states.n == self.reduction.power.n:
            return self.reduction.sectors_of(states.single)
        return None

    def born(self, states: StateStore) -> RealArray:
        table = np.zeros((states.count, len(self.indices)))
        sectors = self.sectors_of(states)
        if sectors is None:  # the states are written out, and so the effects must be
            columns = np.hstack(list(states.factors))
            for slot in range(len(self.indices)):
                by_column = (columns.conj() * self.apply(slot, columns)).sum(axis=0).real
                table[:, slot] = by_column.reshape(states.count, -1).sum(axis=1)
        else:
            for part, sector in zip(self.parts, sectors, strict=True):
                slots = np.searchsorted(self.indices, part.indices)
                within = part.born(store_of_factors(sector.factors))
                table[:, slots] += sector.weights[:, None] * within
            table[:, self.indices.index(self.outside)] += (1 - table.sum(axis=1)).clip(0)
        return table.clip(0, 1)

    def apply(self, slot: int, vectors: ComplexArray | None) -> ComplexArray:
        answer = self.indices[slot]
        matrices = [part.effect(answer) for part in self.parts]
        if answer != self.outside:
            return self.reduction.lifted(matrices, vectors)
        others = [np.eye(len(matrix)) - matrix for matrix in matrices]
        return complement(self.reduction.lifted(others, vectors), vectors)

    def trace_and_rank(self, slot: int) -> tuple[float, int]:
        answer = self.indices[slot]
        trace, rank, leftover = 0.0, 0, self.dim
        for i, (part, sector) in enumerate(zip(self.parts, self.reduction.sectors, strict=True)):
            size, multiplicity = sector.factors.shape[1], self.reduction.multiplicity(i)
            # A sector of dimension 1 is solved as a qubit, whose second level does not count.
            eigenvalues = np.linalg.eigvalsh(part.effect(answer)[:size, :size])
            trace += eigenvalues.sum() * multiplicity
            rank += int((eigenvalues > NEGLIGIBLE).sum()) * multiplicity
            leftover -= size * multiplicity
        if answer != self.outside:
            return trace, rank
        # The dimension of many copies can be too large for a float.
        return trace + (leftover if leftover < sys.float_info.max else np.inf), rank + leftover

    def to_dict(self) -> dict[str, Any]:
        return {
            "states": self.reduction.power.to_dict(),
            "sectors": [part.to_dict() for part in self.parts],
            "rest": self.outside,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        power = states_from_dict(data["states"])
        if not (isinstance(power, TensorPower) and (power.is_pure or power.single.dim == 2)):
            raise ValueError("its states have no sectors")
        reduction = ByOverlaps(power) if power.is_pure else BySpin(power)
        parts = [effects_from_dict(part) for part in data["sectors"]]
        count = parts[0].count
        # A sector of dimension 1 is solved as a qubit.
        shapes = [(count, max(sector.factors.shape[1], 2)) for sector in reduction.sectors]
        require(
            [(part.count, part.dim) for part in parts] == shapes,
            "its sectors do not fit its states",
        )
        return cls(reduction, parts, int(integers(data["rest"], "rest", (), count)))
