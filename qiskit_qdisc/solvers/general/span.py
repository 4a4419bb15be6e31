"""Restrict a problem to the span of its states, so that it costs what the span costs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support import NEGLIGIBLE, ComplexArray, IntArray, RealArray
from ...quantum_info import (
    BlockEffects,
    Blocks,
    EffectStore,
    Ensemble,
    FactorEffects,
    TensorPower,
    check_entries,
    checked,
    dagger,
    from_factors,
    side_by_side,
    squared_norms,
)

MAX_SPAN = 64
# Steps of O(N·d³) each, by the hundred.
MAX_GRADIENT_SPAN = 512
# Formulas need one eigendecomposition where the general solver needs many large ones.
MAX_FORMULA_SPAN = 1024
# States are taken as dependent in a direction where their amplitude is below this.
DEPENDENT = 1e-10


class Span(NamedTuple):
    """An ensemble in the coordinates of its span."""

    basis: ComplexArray | None
    """Orthonormal columns, or None where the states span everything."""
    factors: ComplexArray
    priors: RealArray

    @property
    def dim(self) -> int:
        return int(self.factors.shape[1])

    def weighted_states(self) -> ComplexArray:
        """The operators pⱼρⱼ."""
        check_entries((len(self.priors), self.dim, self.dim), "These states on their span")
        weighted: ComplexArray = self.priors[:, None, None] * from_factors(self.factors)
        return weighted

    def orthogonal_to(self, columns: ComplexArray, floor: float) -> ComplexArray:
        """The projector on all that is orthogonal to the columns, up to amplitudes of ``floor``."""
        vectors, values, _ = np.linalg.svd(
            np.hstack([columns, np.zeros((self.dim,) * 2)]), full_matrices=False
        )
        return from_factors(vectors * (values <= floor))

    def from_columns(
        self, columns: ComplexArray, outcome_map: IntArray, rest: int, count: int
    ) -> EffectStore:
        """Rank-one pieces on the span as a POVM on the whole space; ``rest`` takes what is left."""
        return FactorEffects(
            columns if self.basis is None else self.basis @ columns, outcome_map, rest, count
        )

    def embedded(self, effects: ComplexArray, outside: int | None = None) -> EffectStore:
        """Effects on the span as a POVM on the whole space.

        Args:
            effects: One for each answer; zero effects are allowed.
            outside: The answer for the rest of the space. By default the first that is given.
        """
        given = np.asarray(effects.any(axis=(1, 2)))
        if self.basis is None or outside is None:
            outside = int(given.argmax())
        given[outside] = True
        indices = np.flatnonzero(given).tolist()
        blocks = Blocks(tuple(indices), effects[given], self.basis, indices.index(outside))
        return BlockEffects(
            blocks, len(effects), self.dim if self.basis is None else len(self.basis)
        )


def restrict(ensemble: Ensemble, limit: int = MAX_SPAN) -> Span:
    """The ensemble on its span, which is refused if its dimension is above ``limit``."""
    states = checked(ensemble).states
    if isinstance(states, TensorPower):
        _check_span(states.single.factors.shape[2] ** min(states.n, 64), limit)
    factors = states.factors
    # A state's eigenvectors are orthogonal, so its rank alone may show that the span is too large.
    _check_span(int((squared_norms(factors) > NEGLIGIBLE**2).sum(axis=1).max()), limit)
    columns = side_by_side(factors)
    if _spans_everything(columns) and ensemble.dim <= limit:
        return Span(None, factors, ensemble.priors)
    basis = column_space(columns, limit)
    if basis.shape[1] == ensemble.dim:
        return Span(None, factors, ensemble.priors)
    return Span(basis, dagger(basis) @ factors, ensemble.priors)


def _spans_everything(columns: ComplexArray) -> bool:
    """A test that costs a tenth of finding the span, and says no if in doubt."""
    dim, count = columns.shape
    if count < dim or dim > MAX_FORMULA_SPAN:
        return False
    try:
        np.linalg.cholesky(columns @ dagger(columns) - 1e-12 * count * np.eye(dim))
    except np.linalg.LinAlgError:
        return False
    return True


def whiten(span: Span, priors: RealArray) -> tuple[ComplexArray, RealArray, ComplexArray]:
    """With ρ = U·s²·U† on its support: U, s, and factors of s⁻¹·U†·pⱼρⱼ·U·s⁻¹.

    The factors come straight from an SVD, so they are complete however small s gets.
    """
    count, dim, rank = span.factors.shape
    weighted = (np.sqrt(priors)[:, None, None] * span.factors).swapaxes(0, 1).reshape(dim, -1)
    vectors, values, rows = np.linalg.svd(weighted, full_matrices=False)
    kept = values > DEPENDENT
    rows = rows[kept] * weighted.any(axis=0)
    return vectors[:, kept], values[kept], rows.reshape(-1, count, rank).swapaxes(0, 1)


def column_space(columns: ComplexArray, limit: int, floor: float = NEGLIGIBLE) -> ComplexArray:
    """An orthonormal basis for the span of the columns, less directions up to ``floor``."""
    if min(columns.shape) > 2 * limit:
        # A few mixtures of the columns reveal too large a span at a fraction of the cost.
        mixing = np.random.default_rng(0).normal(size=(columns.shape[1], limit + 1))
        sketch = np.linalg.svd(columns @ mixing, compute_uv=False)
        _check_span(int(np.count_nonzero(sketch > max(1e-9, floor) * sketch[0])), limit)
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    basis: ComplexArray = vectors[:, values > floor]
    _check_span(basis.shape[1], limit)
    return basis


def _check_span(dim: int, limit: int) -> None:
    if dim > limit:
        raise ValueError(
            f"The states span more than {limit} dimensions, which is the limit for this problem. "
            "Use fewer states, fewer copies or states of lower rank."
        )
