"""The effects of a protocol in which one party measures, and tells the other what to measure."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from .._support import SAVED_TOLERANCE, ComplexArray, amplitudes, integers, read_only, require
from .effect_stores import BlockEffects, Blocks
from .linalg import dagger, hermitian


class OneWayEffects(BlockEffects):
    """The effects πⱼ = Σₐ Aₐ ⊗ Bₐⱼ, which keep the two parties' measurements.

    Args:
        first: The Aₐ, shape (K, d, d).
        second: The Bₐⱼ, shape (K, N, d', d').
        starts: 0 if the first party has the lower subsystem, and 1 if it has the higher.
    """

    def __init__(self, first: ComplexArray, second: ComplexArray, starts: int) -> None:
        self.first, self.second, self.starts = read_only(first), read_only(second), starts
        dim = first.shape[1] * second.shape[2]
        # The higher subsystem's index comes first.
        indices = "axy,ajuv->jxuyv" if starts else "axy,ajuv->juxvy"
        effects = hermitian(np.einsum(indices, first, second).reshape(-1, dim, dim))
        given = np.flatnonzero(effects.any(axis=(1, 2)))
        super().__init__(Blocks(tuple(given.tolist()), effects[given]), len(effects), dim)

    def to_dict(self) -> dict[str, Any]:
        return {"first": self.first, "second": self.second, "starts": self.starts}

    @classmethod
    def from_protocol_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of ``to_dict``, which checks that both parties have POVMs."""
        first = amplitudes(data["first"], "first", axes=3)
        second = amplitudes(data["second"], "second", axes=4)
        require(len(first) == len(second), "second has no measurement for each outcome of first")
        for name, povms in (("first", first[None]), ("second", second)):
            require(povms.shape[2] == povms.shape[3], f"the effects in {name} are not square")
            defects = (
                abs(povms - dagger(povms)).max(),
                abs(povms.sum(axis=1) - np.eye(povms.shape[2])).max(),
                -np.linalg.eigvalsh(povms).min(),
            )
            require(max(defects) < SAVED_TOLERANCE, f"{name} holds what is no POVM")
        return cls(first, second, int(integers(data["starts"], "starts", (), 2)))
