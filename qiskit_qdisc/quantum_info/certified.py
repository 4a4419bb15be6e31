"""The kind of POVM that carries its Γ. Pickles name ``OptimalPOVM`` in this module."""

from __future__ import annotations

from functools import cached_property
from typing import Any, cast

import numpy as np

from .._support import (
    ComplexArray,
    from_plain,
    read_only,
    require,
)
from .certificates import CopiesOperator, SpanOperator, read_certificate
from .ensemble import checked
from .linalg import check_entries
from .measurement import Certificate, measurement_from_dict
from .povm import effect_store
from .strategy import StrategyPOVM, measurement_of

# Helstrom's formula replaces the summed error where 4·p₀·p₁·|⟨ψ₀|ψ₁⟩|² is below this. Above it
# the sum has enough digits, and the formula's square root would lose some as the states meet.
SMALL_OVERLAP = 0.1


class OptimalPOVM(StrategyPOVM):
    """A :class:`StrategyPOVM` of minimum error, with its certificate.

    ``gamma`` satisfies Γ ≥ pⱼρⱼ for every j, so no measurement succeeds more often than Tr Γ.
    """

    _kind = "optimal"

    @property
    def gap(self) -> float:
        """Tr Γ minus the success probability."""
        return cast(float, super().gap)

    @cached_property
    def gamma(self) -> ComplexArray:
        """The Lagrange operator Γ, shape (d, d)."""
        check_entries((self.dim, self.dim), "Γ", "gap reports the certificate without it")
        return read_only(cast(Certificate, measurement_of(self).certificate).gamma())

    @property
    def error_probability(self) -> float:
        """The probability of a false answer. For two pure states it keeps its digits near 0."""
        states = checked(self.ensemble).states
        # A searched circuit is only within the gap of the optimum, which a tiny error would show.
        if self.method != "search" and states.count == len(self.identified) == 2 and states.is_pure:
            product = 4 * self.ensemble.priors.prod() * states.squared_overlap()
            if product < SMALL_OVERLAP:
                # This is (1 − √(1 − product))/2, in the form that has no cancellation.
                return float(product / (2 + 2 * np.sqrt(1 - product)))
        return super().error_probability

    def _to_dict_(self) -> dict[str, Any]:
        certificate = cast(Certificate, measurement_of(self).certificate)
        if isinstance(certificate, CopiesOperator):
            gamma: dict[str, Any] = {"matrices": list(certificate.matrices), "basis": None}
        elif isinstance(certificate, SpanOperator):
            gamma = {"matrices": [certificate.matrix], "basis": certificate.basis}
        else:
            gamma = {"matrices": [certificate.gamma()], "basis": None}
        return {**super()._to_dict_(), "gamma": gamma}

    def _restore_(self, data: dict[str, Any]) -> None:
        povm = StrategyPOVM(measurement_from_dict(data))
        require(povm.strategy == "minimum error", "only minimum error has a Γ")
        bound = povm.success_probability + from_plain(float, povm.gap, "gap")
        certificate = read_certificate(
            data["gamma"], effect_store(povm), checked(povm.ensemble), bound
        )
        OptimalPOVM.__init__(self, measurement_of(povm)._replace(certificate=certificate))
