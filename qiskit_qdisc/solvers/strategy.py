"""The base class of every strategy: it states its own problem, and knows how to have it solved."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, Self, cast

from .._support import Progress
from ..quantum_info import Ensemble, Strategy, StrategyPOVM, hyphenated, measurement_of
from .copies import CopiesReduction, solve_by_sectors
from .strategy_problem import StrategyProblem


class UnknownOptionsError(ValueError):
    """A strategy is known only by its name, and cannot state its problem without its options."""


class SolvableStrategy(Strategy, ABC):
    """A ``Strategy`` with its optimisation problem. docs/development.md shows how to add one.

    Attributes:
        copies: How far many copies of the states may be reduced before solving.
        commands: The words for it in ``qdisc --strategy``, of which the help shows the first. By
            default that is its name with hyphens. A word such as "max-error=P" takes a number.
    """

    copies: ClassVar[CopiesReduction] = CopiesReduction.NONE
    commands: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" in vars(cls) and "commands" not in vars(cls):
            cls.commands = (hyphenated(cls.name),)

    @abstractmethod
    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        """The semidefinite program whose optima are this strategy's measurements.

        ``cheapest_povm`` searches among its solutions too. So a strategy that is no such program,
        such as a formula, returns the problem by which a substitute for it is to be judged.
        """

    def solve(self, ensemble: Ensemble) -> StrategyPOVM:
        """The measurement, found without writing many copies out where ``copies`` allows that."""
        with Progress(f"Finding the {self.name} measurement"):
            by_sectors = solve_by_sectors(self.solve_in_full, ensemble, self.copies)
            return by_sectors or self.solve_in_full(ensemble)

    def solve_in_full(self, ensemble: Ensemble) -> StrategyPOVM:
        """The measurement for states as they stand. Override it to use a formula, say."""
        return self.problem(ensemble).solve()

    @classmethod
    def from_command(cls, ensemble: Ensemble, *numbers: float) -> Self:
        """The strategy that a word of ``commands`` means. Its number is the first option."""
        return cls(*numbers)

    def problem_of(self, povm: StrategyPOVM) -> StrategyProblem:
        """``problem`` for the states of ``povm``. Override it to read an option off the effects."""
        return self.problem(povm.ensemble)

    def restate_suboptimal(self, povm: StrategyPOVM) -> StrategyPOVM:
        """Correct what a measurement says of itself, if that holds only for the optimum."""
        return povm

    def unknown(self, option: str) -> UnknownOptionsError:
        """The error for ``problem`` to raise if it needs an option that is not known."""
        return UnknownOptionsError(
            f"This {self.name} POVM does not record its {option}: it comes from an older file, or "
            "was given other states or a strategy by name. So no other measurement can take its "
            "place. Solve the problem again, and pass that POVM."
        )


def strategy_of(povm: StrategyPOVM) -> SolvableStrategy:
    """The strategy of a POVM. All that have a name derive from ``SolvableStrategy``."""
    return cast(SolvableStrategy, measurement_of(povm).strategy)
