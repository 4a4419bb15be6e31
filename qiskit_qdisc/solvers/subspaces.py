"""Problems in which each answer must have its greatest possible confidence.

With ρ = Σ pⱼρⱼ, the confidence of answer j is at most the largest eigenvalue of ρ^(−½)·pⱼρⱼ·ρ^(−½).
It is reached by exactly the effects that lie in ρ^(−½) times that eigenspace. Unambiguous
discrimination is the case where the eigenvalue must be 1. What is left to optimise is

    maximise Σ Tr(Aⱼπⱼ)  over  πⱼ ≥ 0 in subspace j,  with Σ πⱼ ≤ 1,

where the rest of the identity is the inconclusive effect. ``general`` solves that.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from .._support import NEGLIGIBLE, ComplexArray, IntArray, RealArray
from ..quantum_info import (
    MAX_CERTIFIED_GAP,
    Ensemble,
    Measurement,
    Strategy,
    StrategyPOVM,
    amended,
    from_factors,
    svd,
)
from .copies import CopiesReduction
from .general import DEPENDENT, Span, maximize_rank_one, whiten
from .qubit import uncertified
from .rounding import RankTolerance, default_tolerance, solve_with_ranks
from .strategy import SolvableStrategy, StrategyProblem, confined_problem

# Above this span, pure states go to the solver that knows that their effects have rank one.
LARGE_SPAN = 16
# However small ρ is in a direction, an error that was truncated is taken to have moved a confidence
# of 1 by at most this much, and a lower one by at most this many times the tolerance.
MAX_SHIFT_OF_CERTAINTY = 0.1
MAX_SHIFT_PER_TOLERANCE = 10


@dataclass(frozen=True, eq=False)
class SubspaceProblem:
    """The problem above, for N states on a span of dimension m.

    Attributes:
        strategy: If it aims at confidence, Aⱼ is ρ, so that an answer is given as often as can be.
            Otherwise Aⱼ is pⱼρⱼ, for the most success.
        ensemble: The states.
        span: The states in the coordinates of their span.
        bases: For each answer, orthonormal columns padded with zero ones, shape (N, m, rank).
        confidences: Those of the answers, where they are to be reported.
    """

    strategy: Strategy
    ensemble: Ensemble
    span: Span
    bases: ComplexArray
    confidences: RealArray | None = None

    @property
    def answers(self) -> IntArray:
        """The conclusive answers that can be given."""
        return np.flatnonzero(self.bases.any(axis=(1, 2)) & (self.span.priors > 0))

    def as_program(self) -> StrategyProblem:
        """The same problem for the general solver."""
        weights = self.span.weighted_states()
        if self.strategy.aims_at_confidence:
            weights = weights.sum(axis=0)
        problem = confined_problem(
            self.strategy, self.ensemble, self.span, weights, from_factors(self.bases), self.answers
        )
        return replace(problem, confidences=self.confidences)

    def solve(self) -> StrategyPOVM:
        """The certified optimum."""
        span, answers, count = self.span, self.answers, len(self.ensemble)
        is_pure = span.factors.shape[2] == 1
        if len(answers) and not (is_pure and span.dim > LARGE_SPAN):
            return self.as_program().solve()
        # Each effect is a multiple of one projector |u⟩⟨u|, or no answer can be given at all.
        columns, method, gap = self.bases[answers, :, 0].T, "formula", 0.0
        if len(answers):
            # The gain of answer j is ⟨uⱼ|Aⱼ|uⱼ⟩, and joint[i, j] is pᵢ·|⟨ψᵢ|uⱼ⟩|².
            joint = span.priors[:, None] * abs(span.factors[:, :, 0].conj() @ columns) ** 2
            if self.strategy.aims_at_confidence:
                gains = joint.sum(axis=0)
            else:
                gains = joint[answers].diagonal()
            multiples, gap = maximize_rank_one(columns, gains)
            columns, method = columns * np.sqrt(multiples), "sdp"
        if not gap <= MAX_CERTIFIED_GAP:
            raise uncertified(gap, MAX_CERTIFIED_GAP)
        effects = span.from_columns(columns, answers, count, count + 1)
        return StrategyPOVM(
            Measurement(
                effects, self.ensemble, self.strategy, method, gap, confidences=self.confidences
            )
        )


@dataclass(frozen=True)
class SubspaceStrategy(SolvableStrategy):
    """The base of the strategies that state a ``SubspaceProblem``, which depends on ranks.

    Attributes:
        rank_tolerance: What counts as zero in the states. With None, solving chooses it, and the
            POVM records the choice.
    """

    rank_tolerance: RankTolerance | None = None

    excludes = False
    may_abstain = True
    is_constrained = True
    copies = CopiesReduction.OVERLAPS

    @abstractmethod
    def subspaces(self, ensemble: Ensemble, tolerance: RankTolerance) -> SubspaceProblem:
        """Where each answer's effect may lie."""

    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        tolerance = self.rank_tolerance or default_tolerance(ensemble)
        return self.subspaces(ensemble, tolerance).as_program()

    def solve_in_full(self, ensemble: Ensemble) -> StrategyPOVM:
        def solve(strategy: SubspaceStrategy) -> StrategyPOVM:
            subspaces = strategy.subspaces(
                ensemble, strategy.rank_tolerance or default_tolerance(ensemble)
            )
            povm = subspaces.solve()
            return amended(povm, reason=self.reason(subspaces, povm))

        return solve_with_ranks(self, ensemble, solve)

    def reason(self, subspaces: SubspaceProblem, povm: StrategyPOVM) -> str | None:
        """An explanation for the user, if the answer needs one."""
        return None


def confident_subspaces(
    span: Span, priors: RealArray, tolerance: RankTolerance, *, certain: bool
) -> tuple[RealArray, ComplexArray]:
    """Each answer's greatest confidence, shape (N,), and the ``bases`` of its effects.

    With ``certain``, a basis is for the effects of confidence 1, and is zero if there are none.
    """
    support, amplitudes, whitened = whiten(span, priors)
    vectors, values, _ = svd(whitened)
    confidences = values**2
    directions = vectors / amplitudes[:, None]
    # Confidences count as equal if an error of the size that was truncated could explain their
    # difference. Whitening magnifies that error by the length of the direction.
    truncated = tolerance.amplitude if tolerance.amplitude > DEPENDENT else 0.0
    error = truncated * np.linalg.norm(directions, axis=1)
    if certain:
        highest: RealArray = np.ones((1, 1))
        shift = np.minimum(error**2, MAX_SHIFT_OF_CERTAINTY)
    else:
        highest = confidences[:, :1]
        shift = np.minimum(error * np.sqrt(priors.max()), MAX_SHIFT_PER_TOLERANCE * truncated)
    is_highest = confidences > highest * (1 - np.maximum(shift, NEGLIGIBLE))
    # The wanted columns come first, so QR spans them before it touches the others.
    bases, _ = np.linalg.qr(directions)
    return np.minimum(confidences[:, 0], 1), support @ (bases * is_highest[:, None, :])
