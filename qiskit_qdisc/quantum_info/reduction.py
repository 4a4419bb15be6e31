"""Many copies of some states, as a few small problems.

Copies of pure states span no more than the states do. Copies of a qubit split by total spin s into
blocks of size 2s + 1, each repeated many times, and in the same basis for every state.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np

from .._support import ComplexArray, RealArray
from .linalg import check_entries, dagger, kets_with_gram, nearest_isometry
from .state_stores import QubitStore, StateStore, TensorPower

# Up to this many entries, copies of pure states are simply written out.
FEW_ENTRIES = 2**16
MAX_MIXED_COPIES = 256


class Sector(NamedTuple):
    """One small problem: the chance that each state lies in it, and the state there."""

    weights: RealArray
    factors: ComplexArray


class Reduction(ABC):
    """The sectors of a ``TensorPower``."""

    def __init__(self, power: TensorPower) -> None:
        self.power = power

    @cached_property
    def sectors(self) -> list[Sector]:
        sectors = self.sectors_of(self.power.single)
        assert sectors is not None
        return sectors

    @abstractmethod
    def sectors_of(self, single: StateStore) -> list[Sector] | None:
        """Copies of other states in the same sectors, if that can be said."""

    @abstractmethod
    def repeats(self, sector: int) -> int:
        """How often a sector's matrices stand in the whole space."""

    @abstractmethod
    def basis(self, sector: int) -> ComplexArray:
        """Its places in the whole space, shape (d, repeats, size), unless that is too big."""

    def lifted(
        self, sector: int, matrix: ComplexArray, vectors: ComplexArray | None
    ) -> ComplexArray:
        """A sector's matrix in all its places, times ``vectors`` or the identity."""
        basis = self.basis(sector)
        size, flat = basis.shape[2], basis.reshape(len(basis), -1)
        images = (basis @ matrix[:size, :size]).reshape(flat.shape)
        product: ComplexArray = images @ (
            dagger(flat) if vectors is None else dagger(flat) @ vectors
        )
        return product


def reduction_of(states: StateStore) -> Reduction | None:
    """For copies that are better not written out."""
    if not isinstance(states, TensorPower):
        return None
    if states.is_pure:
        few = states.dim * states.count <= FEW_ENTRIES or states.dim < states.count
        return None if few else ByOverlaps(states)
    return BySpin(states) if states.single.dim == 2 and states.n >= 4 else None


class ByOverlaps(Reduction):
    """One sector: kets whose overlaps are those of the single states to the power n."""

    @cached_property
    def _kets(self) -> ComplexArray:
        check_entries((self.power.count,) * 2, "The overlaps of these states")
        gram = self._overlaps(self.power.single)
        np.fill_diagonal(gram, 1)
        kets = kets_with_gram(gram)
        unit: ComplexArray = kets / np.linalg.norm(kets, axis=1, keepdims=True)
        return unit

    def sectors_of(self, single: StateStore) -> list[Sector] | None:
        if not single.is_pure:
            return None
        own, kets = self.power.single.factors, self._kets
        if single.factors.shape != own.shape or not np.array_equal(single.factors, own):
            kets = np.linalg.lstsq(kets.conj(), self._overlaps(single), rcond=1e-7)[0].T
        lengths = np.linalg.norm(kets, axis=1)
        kets = np.where(
            lengths[:, None] > 0, kets / np.maximum(lengths, 1e-150)[:, None], self._kets[0]
        )
        return [Sector(np.minimum(lengths**2, 1), kets[:, :, None])]

    def repeats(self, sector: int) -> int:
        return 1

    def basis(self, sector: int) -> ComplexArray:
        return self._isometry[:, None, :]

    @cached_property
    def _isometry(self) -> ComplexArray:
        return nearest_isometry(self.power.factors[:, :, 0].T @ self._kets.conj())

    def _overlaps(self, other: StateStore) -> ComplexArray:
        single = self.power.single.factors[:, :, 0].conj() @ other.factors[:, :, 0].T
        sizes = np.where(abs(single) > 1 - 1e-15, 1.0, abs(single))
        overlaps: ComplexArray = sizes**self.power.n * np.exp(1j * self.power.n * np.angle(single))
        return overlaps


class BySpin(Reduction):
    """Sector i has i singlets, and n − 2i qubits in symmetric states, ordered by their ones."""

    def __init__(self, power: TensorPower) -> None:
        if power.n > MAX_MIXED_COPIES:
            raise ValueError(
                f"Mixed qubits are solved for up to {MAX_MIXED_COPIES} copies, not {power.n:,}. "
                "Take fewer copies."
            )
        super().__init__(power)

    def sectors_of(self, single: StateStore) -> list[Sector] | None:
        assert isinstance(single, QubitStore)
        n, (x, y, z) = self.power.n, single.bloch
        check_entries((single.count, n + 1, (n + 1) * (n + 6) // 6), f"{n} copies", "Take fewer")
        small = np.maximum(1 - np.sqrt(x * x + y * y + z * z), 0)[:, None] / 2
        tilt, turn = np.arctan2(np.hypot(x, y), z)[:, None], np.arctan2(y, x)[:, None]
        sectors = []
        for singlets in range(n // 2 + 1):
            ones = np.arange(n - 2 * singlets + 1)
            values = (1 - small) ** (n - singlets - ones) * small ** (singlets + ones)
            # Jy, whose eigenvalues are exactly the ``spins``, rotates a basis state stably.
            spins, steps = ones - ones[-1] / 2, np.sqrt(ones[1:] * ones[:0:-1]) / 2
            axes = np.linalg.eigh(np.diag(-1j * steps, 1) + np.diag(1j * steps, -1))[1]
            rotations = (axes * np.exp(-1j * tilt * spins)[:, None, :]) @ dagger(axes)
            totals = values.sum(axis=1, keepdims=True)
            shares = np.where(totals > 0, values / np.where(totals > 0, totals, 1), ones == 0)
            factors = (
                np.exp(1j * turn * spins)[:, :, None] * rotations * np.sqrt(shares)[:, None, :]
            )
            sectors.append(Sector(totals[:, 0] * float(self.repeats(singlets)), factors))
        return sectors

    def repeats(self, sector: int) -> int:
        return comb(self.power.n, sector) - (comb(self.power.n, sector - 1) if sector else 0)

    def basis(self, sector: int) -> ComplexArray:
        return self._bases[self.power.n - 2 * sector]

    @cached_property
    def _bases(self) -> dict[int, ComplexArray]:
        """By twice the spin. One qubit at a time is coupled, with Clebsch and Gordan's weights."""
        check_entries((self.power.dim,) * 2, "The basis of these copies", "Take fewer")
        bases = {0: np.ones((1, 1, 1), dtype=complex)}
        for _ in range(self.power.n):
            grown: dict[int, list[ComplexArray]] = defaultdict(list)
            for k, basis in bases.items():
                same, fewer = (np.pad(basis, ((0, 0), (0, 0), ends)) for ends in ((0, 1), (1, 0)))
                share = np.arange(k + 2) / (k + 1)
                grown[k + 1].append(
                    np.concatenate([same * np.sqrt(1 - share), fewer * np.sqrt(share)])
                )
                if k:
                    lowered = np.concatenate([same * np.sqrt(share), -fewer * np.sqrt(1 - share)])
                    grown[k - 1].append(lowered[:, :, 1:-1])
            bases = {k: np.concatenate(parts, axis=1) for k, parts in grown.items()}
        return bases
