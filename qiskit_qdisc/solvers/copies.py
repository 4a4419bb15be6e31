"""Solve many copies of some states through their sectors, without writing the copies out.

All the states are block diagonal in one basis (see ``quantum_info.reduction``), so an optimal
measurement first finds the block, or *sector*, and then solves the small ensemble there. State j
has the prior pⱼ·wⱼ/s in a sector, where wⱼ is its weight there and s = Σ pⱼwⱼ is the sector's
share.
"""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import cast

import numpy as np

from .._support import ROUND_OFF, ComplexArray, Progress, RealArray
from ..quantum_info import (
    CopiesEffects,
    CopiesOperator,
    Ensemble,
    OptimalPOVM,
    Sector,
    StrategyPOVM,
    amended,
    checked,
    effect_store,
    from_factors,
    measurement_of,
    reduction_of,
    store_of_factors,
)


class CopiesReduction(Enum):
    """What a strategy allows to be done to many copies of its states.

    Attributes:
        NONE: They are written out. That is always right, and is needed where the basis matters.
        OVERLAPS: Copies of pure states are replaced by short kets with the same overlaps. That is
            right for every strategy that a common unitary leaves unchanged.
        SECTORS: Besides, copies of mixed qubits are solved sector by sector. That is right if
            nothing ties the sectors together, as a bound on the total error would.
    """

    NONE = auto()
    OVERLAPS = auto()
    SECTORS = auto()


def solve_by_sectors(
    solve: Callable[[Ensemble], StrategyPOVM], ensemble: Ensemble, allowed: CopiesReduction
) -> StrategyPOVM | None:
    """``solve(ensemble)`` through the sectors; None if there are none, or they are not allowed."""
    whole = checked(ensemble)
    reduction = reduction_of(whole.states)
    if reduction is None or allowed is CopiesReduction.NONE:
        return None
    if allowed is CopiesReduction.OVERLAPS and not whole.states.is_pure:
        return None

    shares = [float(ensemble.priors @ sector.weights) for sector in reduction.sectors]
    povms = []
    with Progress("Solving the sectors", len(shares)) as progress:
        for sector, share in zip(reduction.sectors, shares, strict=True):
            povms.append(solve(_ensemble_in(sector, share, ensemble)))
            progress.advance()

    # The sector with the largest share supplies the method, the reason and the options.
    main = povms[int(np.argmax(shares))]
    # The answer for whatever lies in no sector, which none of these states reaches.
    outside = len(ensemble) if measurement_of(main).abstains else effect_store(main).indices[0]
    effects = CopiesEffects(reduction, [effect_store(povm) for povm in povms], outside)
    if allowed is CopiesReduction.OVERLAPS:
        # Pure states have a single sector, and the strategy may have chosen priors, as minimax
        # does.
        ensemble = Ensemble(whole._replace(priors=main.ensemble.priors))
    gap = certificate = None
    if main.gap is not None:
        gap = sum(map(_gap_in_sector, povms, shares))
    if isinstance(main, OptimalPOVM):
        gammas = map(partial(_gamma_in_sector, ensemble.priors), povms, shares, reduction.sectors)
        certificate = CopiesOperator(reduction, list(gammas))
    # The sector's own success is dropped, so that it is computed from the whole effects.
    return amended(
        main, effects=effects, ensemble=ensemble, gap=gap, success=None, certificate=certificate
    )


def _ensemble_in(sector: Sector, share: float, ensemble: Ensemble) -> Ensemble:
    """The states and priors, given that the sector was found."""
    factors = sector.factors
    if share <= ROUND_OFF:
        # It is not worth solving, so identical states stand in, which any strategy solves at once.
        first_level = np.eye(factors.shape[1], 1, dtype=complex)
        factors = np.broadcast_to(first_level, (*factors.shape[:2], 1))
    priors = ensemble.priors * sector.weights / share if share else ensemble.priors
    return Ensemble(checked(ensemble)._replace(states=store_of_factors(factors), priors=priors))


def _gap_in_sector(povm: StrategyPOVM, share: float) -> float:
    # In a sector that was not solved, all of its share might be gained.
    return share * (povm.gap or 0.0) if share > ROUND_OFF else share


def _gamma_in_sector(
    priors: RealArray, povm: StrategyPOVM, share: float, sector: Sector
) -> ComplexArray:
    if share > ROUND_OFF:
        return share * cast(OptimalPOVM, povm).gamma
    # For a sector that was not solved, the sum of all the pⱼρⱼ is above each of them.
    return np.tensordot(priors * sector.weights, from_factors(sector.factors), 1)
