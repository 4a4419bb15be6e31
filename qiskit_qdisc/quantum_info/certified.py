"""The kind of POVM that carries its Γ."""

from __future__ import annotations

from functools import cached_property
from typing import cast

from .._support import ComplexArray, read_only
from .linalg import check_entries
from .strategy import StrategyPOVM, measurement_of


class OptimalPOVM(StrategyPOVM):
    """A :class:`StrategyPOVM` of minimum error, with its certificate.

    ``gamma`` satisfies Γ ≥ pⱼρⱼ for every j, so no measurement succeeds more often than Tr Γ.
    """

    @property
    def gap(self) -> float:
        """Tr Γ minus the success probability."""
        return cast(float, super().gap)

    @cached_property
    def gamma(self) -> ComplexArray:
        """The Lagrange operator Γ, shape (d, d)."""
        certificate = measurement_of(self).certificate
        assert certificate is not None
        check_entries((self.dim, self.dim), "Γ", "gap reports the certificate without it")
        return read_only(certificate.gamma())
