"""A measurement of many copies, held sector by sector."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support import ComplexArray, RealArray
from .effect_stores import (
    BlockEffects,
    Blocks,
    Certificate,
    EffectStore,
    FactorEffects,
    MatrixEffects,
    SpanOperator,
)
from .linalg import hermitian
from .reduction import ByOverlaps, BySpin, Reduction, Sector
from .state_stores import StateStore, TensorPower, states_from_plain, store_of_factors


class CopiesEffects(EffectStore):
    """One small measurement for each sector. What lies in no sector is the ``outside`` answer."""

    def __init__(self, reduction: Reduction, parts: Sequence[EffectStore], outside: int) -> None:
        self.count, self.dim = parts[0].count, reduction.power.dim
        self.reduction, self.parts, self.outside = reduction, parts, outside
        self.indices = tuple(sorted({outside}.union(*(part.indices for part in parts))))

    def sectors_of(self, states: StateStore) -> list[Sector] | None:
        """``states`` in our sectors, if they are as many copies of suitable states."""
        self.require_dim(states.dim)
        power = self.reduction.power
        if not isinstance(states, TensorPower) or states.n != power.n:
            return None
        return (
            self.reduction.sectors if states is power else self.reduction.sectors_of(states.single)
        )

    def born(self, states: StateStore) -> RealArray:
        table = np.zeros((states.count, len(self.indices)))
        if (sectors := self.sectors_of(states)) is None:
            for slot in range(len(self.indices)):
                images = self.apply(slot, np.hstack(list(states.factors)))
                products = (np.hstack(list(states.factors)).conj() * images).sum(axis=0).real
                table[:, slot] = products.reshape(states.count, -1).sum(axis=1)
            return table.clip(0, 1)
        for part, (weights, factors) in zip(self.parts, sectors, strict=True):
            table[:, np.searchsorted(self.indices, part.indices)] += weights[:, None] * part.born(
                store_of_factors(factors)
            )
        table[:, self.indices.index(self.outside)] += (1 - table.sum(axis=1)).clip(0)
        return table.clip(0, 1)

    def apply(self, slot: int, vectors: ComplexArray | None) -> ComplexArray:
        takes_rest = self.indices[slot] == self.outside
        image = sum(
            self.reduction.lifted(sector, matrix - takes_rest * np.eye(len(matrix)), vectors)
            for sector, matrix in enumerate(self._matrices(slot))
        )
        whole = (np.eye(self.dim) if vectors is None else vectors) if takes_rest else 0
        return np.asarray(image + whole)

    def trace_and_rank(self, slot: int) -> tuple[float, int]:
        trace, rank, rest = 0.0, 0, self.dim
        for sector, matrix in enumerate(self._matrices(slot)):
            size, repeats = (
                self.reduction.sectors[sector].factors.shape[1],
                self.reduction.repeats(sector),
            )
            values = np.linalg.eigvalsh(matrix[:size, :size])
            trace, rank = (
                trace + values.sum() * repeats,
                rank + int((values > 1e-12).sum()) * repeats,
            )
            rest -= size * repeats
        rest *= self.indices[slot] == self.outside
        return trace + (rest if rest < 1e300 else np.inf), rank + rest

    def plain(self) -> dict[str, Any]:
        parts = [{**part.plain(), "dim": part.dim, "_size": part.count} for part in self.parts]
        return {"power": self.reduction.power.plain(), "parts": parts, "outside": self.outside}

    def _matrices(self, slot: int) -> Iterator[ComplexArray]:
        answer = self.indices[slot]
        for part in self.parts:
            given = answer in part.indices
            yield (
                part.dense(part.indices.index(answer))
                if given
                else np.zeros((part.dim,) * 2, complex)
            )


class CopiesOperator(NamedTuple):
    """Γ as one matrix for each sector, each for all its repeats together."""

    reduction: Reduction
    matrices: Sequence[ComplexArray]

    def gamma(self) -> ComplexArray:
        lift, repeats = self.reduction.lifted, self.reduction.repeats
        return hermitian(
            np.asarray(sum(lift(i, m / repeats(i), None) for i, m in enumerate(self.matrices)))
        )


def effects_from_plain(plain: Mapping[str, Any]) -> EffectStore:
    """The inverse of ``EffectStore.plain``, given ``dim`` and ``_size`` too."""
    if "parts" in plain:
        power = states_from_plain(plain["power"])
        assert isinstance(power, TensorPower)
        reduction = ByOverlaps(power) if len(plain["parts"]) == 1 else BySpin(power)
        return CopiesEffects(
            reduction, [*map(effects_from_plain, plain["parts"])], plain["outside"]
        )
    if "columns" in plain:
        return FactorEffects(plain["columns"], plain["owners"], plain["rest"], plain["_size"])
    indices, *rest = plain["_blocks"]
    return BlockEffects(Blocks(tuple(indices), *rest), plain["_size"], plain["dim"])


def plain_certificate(certificate: Certificate | None) -> dict[str, Any]:
    """For pickles and files. See ``certificate_from_plain``."""
    if isinstance(certificate, CopiesOperator):
        return {"gamma_sectors": list(certificate.matrices)}
    if certificate is None:
        return {}
    matrix, basis = (
        certificate if isinstance(certificate, SpanOperator) else (certificate.gamma(), None)
    )
    return {"_gamma_on_span": matrix, "gamma_basis": basis}


def certificate_from_plain(plain: Mapping[str, Any], effects: EffectStore) -> Certificate | None:
    """In release 0.1, Γ shared the effects' subspace."""
    if isinstance(effects, CopiesEffects) and "gamma_sectors" in plain:
        return CopiesOperator(effects.reduction, plain["gamma_sectors"])
    if plain.get("_gamma_on_span") is None:
        return None
    shared = effects.blocks.basis if isinstance(effects, MatrixEffects) else None
    return SpanOperator(plain["_gamma_on_span"], plain.get("gamma_basis", shared))
