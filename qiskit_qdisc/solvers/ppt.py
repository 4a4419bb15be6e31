"""What two parties can do at best, each holding one part of the state."""

from __future__ import annotations

from collections.abc import Iterable

from .._support import Progress, counted, flag, size_text, whole_number
from ..quantum_info import (
    PPT,
    PPT_EXCLUSION,
    Ensemble,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    as_ensemble,
    checked,
)
from .general import PositiveTranspose, Program, Span, max_rank_optimum
from .posed import StrategyProblem

# The order of the Newton system, (N + 1)·d².
MAX_PPT_UNKNOWNS = 4608


def ppt_povm(
    states: StatesLike,
    priors: PriorsLike | None = None,
    *,
    dims: Iterable[int],
    exclusion: bool = False,
) -> StrategyPOVM:
    """The best measurement whose effects have a positive partial transpose (PPT).

    All that two parties can do with local measurements and a telephone is PPT, so this success is
    an upper bound on theirs. The measurement itself may be beyond them.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        dims: The two parties' dimensions in Qiskit's order, lowest subsystem first: ``(2, 4)``
            gives qubit 0 to one party, and qubits 1 and 2 to the other.
        exclusion: Rule a state out, as :func:`exclusion_povm` does, in place of naming it.

    Example:
        >>> bell = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0]]) / np.sqrt(2)
        >>> round(ppt_povm(bell, dims=(2, 2)).success_probability, 6)
        0.666667
    """
    ensemble = as_ensemble(states, priors)
    with Progress("ppt_povm"):
        return pose_ppt(ensemble, dims, flag(exclusion, "exclusion")).solve()


def ppt_bound(ensemble: Ensemble, dims: tuple[int, int], exclusion: bool) -> float:
    """A success that no PPT measurement exceeds."""
    program = pose_ppt(ensemble, dims, exclusion).program
    solution = max_rank_optimum(program)
    return min(exclusion + program.value(solution.effects) + solution.gap, 1.0)


def pose_ppt(ensemble: Ensemble, dims: Iterable[int], exclusion: bool) -> StrategyProblem:
    """The problem of ``ppt_povm``. It needs the whole space, since a span has no two parts."""
    parties, count, dim = _two_parties(dims, ensemble.dim), len(ensemble), ensemble.dim
    if (count + 1) * dim**2 > MAX_PPT_UNKNOWNS:
        raise ValueError(
            f"ppt_povm takes (states + 1) × dimension² up to {MAX_PPT_UNKNOWNS:,}, and got "
            f"{counted(count, 'state')} of dimension {size_text(dim)}. Use fewer or smaller states."
        )
    span = Span(None, checked(ensemble).states.factors, ensemble.priors)
    weights = span.weighted_states() * (-1 if exclusion else 1)
    program = Program(weights, conditions=PositiveTranspose(count, parties))
    strategy = PPT_EXCLUSION if exclusion else PPT
    return StrategyProblem(ensemble, strategy, span, program, options={"dims": list(parties)})


def _two_parties(dims: object, dim: int) -> tuple[int, int]:
    if isinstance(dims, str) or not isinstance(dims, Iterable):
        raise TypeError(f"dims must be a pair of dimensions such as (2, 2), not {dims!r:.60}.")
    sizes = [whole_number(size, "Each of dims", least=1) for size in dims]
    if len(sizes) != 2 or sizes[0] * sizes[1] != dim:
        raise ValueError(
            f"dims must be two dimensions whose product is the states' own, {size_text(dim)}, not "
            f"{tuple(sizes)}. A party with n qubits has dimension 2ⁿ."
        )
    return sizes[0], sizes[1]
