"""Tell a direction that the states really have from one that rounding gave them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support import BoolArray, ComplexArray, RealArray, real_number, warn
from ..quantum_info import (
    Ensemble,
    StrategyPOVM,
    TensorPower,
    checked,
    dagger,
    measurement_of,
    side_by_side,
    squared_norms,
)
from .general import DEPENDENT, MAX_FORMULA_SPAN, MAX_SPAN, Span, column_space, restrict

# The error in a direction, over the largest that a norm, trace or eigenvalue happened to show.
MARGIN = 20
# Above 1e-3 a direction is likelier to be real, and the margin shrinks to this.
SURE_MARGIN = 4
MAX_CUT = 2e-2
# An integrator leaves a pure state about this mixed, and no repair shows it.
INTEGRATOR_EIGENVALUE = 1e-5
# Answers that differ by more than this hang on the directions between two cuts.
JUMP = 1e-3


class RankTolerance(NamedTuple):
    """Below these, a state's eigenvalue and the states' amplitude in a direction are absent."""

    eigenvalue: float
    amplitude: float


DOUBTFUL = RankTolerance(1e-4, 1e-5)


def solve_despite_rounding(
    solve: Callable[[Ensemble, RankTolerance], StrategyPOVM],
    ensemble: Ensemble,
    tolerance: float | None,
) -> StrategyPOVM:
    """Solve at the user's tolerance, or else at the precision that the states show."""
    _refuse_many_copies(ensemble)
    if tolerance is not None:
        tolerance = real_number(tolerance, "tolerance", low=0, high=0.1)
        return solve(ensemble, RankTolerance(tolerance, max(tolerance, DEPENDENT)))
    precision, shown = checked(ensemble).precision, shown_cut(ensemble)
    answer = solve(ensemble, shown)
    possible = max(min(3 * MARGIN * precision, MAX_CUT), _typed_error(ensemble))
    doubt = _cut_at(ensemble, *(max(possible, size) for size in DOUBTFUL))
    faint = _largest_between(ensemble, shown, doubt)
    if not faint or not _differ(answer, without := solve(ensemble, doubt)):
        return answer
    presumed = _cut_at(ensemble, max(shown.eigenvalue, INTEGRATOR_EIGENVALUE), shown.amplitude)
    if presumed.amplitude > shown.amplitude and _differ(
        answer, cleaned := solve(ensemble, presumed)
    ):
        warn(
            f"The states are mixed by an eigenvalue of at most {presumed.eigenvalue:.0e}, which "
            f"was taken for numerical error: {_figures(cleaned)}. If it is real, pass "
            f"tolerance=0, which gives {_figures(answer)}."
        )
        return cleaned
    warn(
        f"This answer ({_figures(answer)}) hangs on a direction of size {faint:.1e}, which may be "
        f"numerical error. If it is, pass tolerance={min(2 * faint, 0.1):.1g}, which gives "
        f"{_figures(without)}. If it is real, pass tolerance=0."
    )
    return answer


def shown_cut(ensemble: Ensemble) -> RankTolerance:
    """The cut for the precision that the states show."""
    _refuse_many_copies(ensemble)
    precision = checked(ensemble).precision
    error = min(MARGIN * precision, max(SURE_MARGIN * precision, 1e-3), MAX_CUT)
    return _cut_at(ensemble, error if error > 1e-12 else 0.0, max(error, DEPENDENT))


def _refuse_many_copies(ensemble: Ensemble) -> None:
    """Before they are written out."""
    states = checked(ensemble).states
    if isinstance(states, TensorPower) and not states.is_pure:
        restrict(ensemble)


def without_faint_directions(
    ensemble: Ensemble, cut: RankTolerance, counted: BoolArray, widest: int = MAX_FORMULA_SPAN
) -> Span:
    """The ensemble on the span of the ``counted`` states, less all that is below the cut."""
    limit = widest if checked(ensemble).states.is_pure else MAX_SPAN
    if cut.eigenvalue == 0 and cut.amplitude <= DEPENDENT:
        return restrict(ensemble, limit)
    factors = _purified(ensemble, cut.eigenvalue)
    basis = column_space(side_by_side(factors[counted]), limit, cut.amplitude)
    return Span(basis, dagger(basis) @ factors, ensemble.priors)


def _typed_error(ensemble: Ensemble) -> float:
    """What rounding may have done to matrices of three or four decimals that needed no repair."""
    if checked(ensemble).states.is_pure or ensemble.dim > MAX_SPAN:
        return 0.0
    matrices = ensemble.matrices
    exact = (k for k in range(2, 5) if abs(matrices.round(k) - matrices).max() < 1e-12)
    decimals = next(exact, 0)
    return ensemble.dim * 10.0**-decimals / 2 if decimals > 2 else 0.0


def _purified(ensemble: Ensemble, eigenvalue: float) -> ComplexArray:
    factors = checked(ensemble).states.factors
    values = squared_norms(factors)
    kept = (values >= eigenvalue) | (values == values.max(axis=1, keepdims=True))
    purified: ComplexArray = factors * kept[:, None, :]
    return purified


def _cut_at(ensemble: Ensemble, eigenvalue: float, amplitude: float) -> RankTolerance:
    """An error that made an eigenvalue has turned the eigenvectors by about as much."""
    values = squared_norms(checked(ensemble).states.factors)
    dropped = float(values[values < eigenvalue].max(initial=0))
    return RankTolerance(
        eigenvalue, max(amplitude, min(MARGIN * dropped, max(SURE_MARGIN * dropped, 1e-3), MAX_CUT))
    )


def _largest_between(ensemble: Ensemble, low: RankTolerance, high: RankTolerance) -> float:
    values = squared_norms(checked(ensemble).states.factors).ravel()
    amplitudes = np.linalg.svd(side_by_side(_purified(ensemble, high.eigenvalue)), compute_uv=False)
    return max(
        float(sizes[(sizes > below) & (sizes < above)].max(initial=0))
        for sizes, below, above in zip((values, amplitudes), low, high, strict=True)
    )


def _judged_by(povm: StrategyPOVM) -> RealArray:
    if measurement_of(povm).strategy.aims_at_confidence:
        return np.append(povm.confidences, povm.inconclusive_probability)
    return np.array([povm.success_probability])


def _differ(first: StrategyPOVM, second: StrategyPOVM) -> bool:
    return bool(abs(_judged_by(first) - _judged_by(second)).max() > JUMP)


def _figures(povm: StrategyPOVM) -> str:
    if measurement_of(povm).strategy.aims_at_confidence:
        shown = ", ".join(f"{value:.4g}" for value in povm.confidences[:4])
        return f"confidences {shown}{', ...' * (len(povm.ensemble) > 4)}"
    return f"success {povm.success_probability:.6g}"
