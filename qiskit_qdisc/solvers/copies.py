"""Solve many copies of some states through their sectors."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np

from .._support import ComplexArray, Progress
from ..quantum_info import (
    CopiesEffects,
    CopiesOperator,
    Ensemble,
    OptimalPOVM,
    StrategyPOVM,
    TensorPower,
    checked,
    from_factors,
    measurement_of,
    reduction_of,
    store_of_factors,
)

# A sector that holds less of the ensemble than this is not worth solving.
NEGLIGIBLE_SHARE = 1e-14


def by_sectors(
    solve: Callable[[Ensemble], StrategyPOVM], ensemble: Ensemble, *, separable: bool
) -> StrategyPOVM | None:
    """``solve(ensemble)`` without writing the copies out, or None if they are few or no copies.

    Args:
        solve: A strategy.
        ensemble: Perhaps copies.
        separable: Whether the strategy's optimum is the sum of those of the sectors.
    """
    held = checked(ensemble)
    if not (separable or (isinstance(held.states, TensorPower) and held.states.is_pure)):
        return None
    if (reduction := reduction_of(held.states)) is None:
        return None
    shares, found = [], []
    with Progress("Solving the sectors", len(reduction.sectors)) as progress:
        for weights, factors in reduction.sectors:
            shares.append(share := float(ensemble.priors @ weights))
            priors = ensemble.priors * weights / share if share else ensemble.priors
            states = store_of_factors(factors if share > NEGLIGIBLE_SHARE else _all_alike(factors))
            found.append(solve(Ensemble(held._replace(states=states, priors=priors))))
            progress.advance()
    parts, leader = list(map(measurement_of, found)), found[int(np.argmax(shares))]
    main = measurement_of(leader)
    outside = len(ensemble) if main.abstains else main.effects.indices[0]
    # In a sector that was not solved, all of its share might be gained.
    gaps = [
        share * (part.gap or 0.0) if share > NEGLIGIBLE_SHARE else share
        for share, part in zip(shares, parts, strict=True)
    ]
    certificate = None
    if isinstance(leader, OptimalPOVM):
        matrices = [
            share * cast(OptimalPOVM, povm).gamma
            if share > NEGLIGIBLE_SHARE
            else from_factors(
                np.hstack(list(np.sqrt(ensemble.priors * weights)[:, None, None] * factors))
            )
            for share, povm, (weights, factors) in zip(
                shares, found, reduction.sectors, strict=True
            )
        ]
        certificate = CopiesOperator(reduction, matrices)
    return type(leader)(
        main._replace(
            effects=CopiesEffects(reduction, [part.effects for part in parts], outside),
            ensemble=ensemble
            if separable
            else Ensemble(held._replace(priors=leader.ensemble.priors)),
            gap=None if main.gap is None else sum(gaps),
            success=None,
            certificate=certificate,
        )
    )


def _all_alike(factors: ComplexArray) -> ComplexArray:
    """States that any strategy solves at once."""
    return np.broadcast_to(np.eye(factors.shape[1], 1, dtype=complex), (*factors.shape[:2], 1))
