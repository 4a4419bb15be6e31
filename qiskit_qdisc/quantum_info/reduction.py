"""Tensor powers ρⱼ^⊗n of N states, as a few small problems.

In a suitable basis, which is the same for every j, the n copies of a state are block diagonal:

    ρⱼ^⊗n = ⊕ₛ wⱼₛ · σⱼₛ ⊗ 1/mₛ

The *sector* s has the small states σⱼₛ, the probabilities wⱼₛ, and the multiplicity mₛ with which
its block is repeated. Finding the sector first loses no information, so each sector can be solved
separately. There are two such decompositions, and both are direct:

- ``ByOverlaps``: copies of pure states span at most N dimensions, and are determined by their Gram
  matrix ⟨ψᵢ|ψⱼ⟩ⁿ. Its Cholesky decomposition takes O(N³) operations, whatever n is.
- ``BySpin``: copies of a qubit state split by total spin, in the Schur basis. See Bacon, Chuang and
  Harrow, "Efficient Quantum Circuits for Schur and Clebsch-Gordan Transforms",
  https://arxiv.org/abs/quant-ph/0407082. All the sectors together take O(N·n⁴) operations.

The basis itself is exponentially large, and is built only when a full matrix is asked for.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from math import comb
from typing import NamedTuple, cast

import numpy as np

from .._support import TINY, ComplexArray, RealArray
from .effect_stores import coordinates
from .linalg import check_entries, dagger, kets_with_gram, nearest_isometry, unit_rows
from .state_stores import BlochStack, StateStore, TensorPower

# Up to this many entries, copies of pure states are simply written out.
FEW_ENTRIES = 2**16
# Fewer copies of mixed qubits than the first limit are written out, and more than the second are
# refused.
MIN_MIXED_COPIES, MAX_MIXED_COPIES = 4, 256
# An overlap this close to 1 is 1. Otherwise the nth power would multiply its last bit's error by n.
UNIT_OVERLAP = 1 - 1e-15
# Kets that come from a Gram matrix resolve no direction shorter than the root of its round-off.
SPAN_CUTOFF = 1e-7


class Sector(NamedTuple):
    """One block of the tensor powers.

    Attributes:
        weights: The probability wⱼ that state j is in the sector, shape (N,).
        factors: The factors of the normalised states σⱼ in it, shape (N, size, rank).
    """

    weights: RealArray
    factors: ComplexArray


class Reduction(ABC):
    """The decomposition of a ``TensorPower`` into sectors."""

    def __init__(self, power: TensorPower) -> None:
        self.power = power

    @cached_property
    def sectors(self) -> list[Sector]:
        return cast(list[Sector], self.sectors_of(self.power.single))

    @abstractmethod
    def sectors_of(self, single: StateStore) -> list[Sector] | None:
        """As many copies of other states, in the same basis. None if the method cannot do that."""

    @abstractmethod
    def multiplicity(self, sector: int) -> int:
        """The multiplicity of a sector's block in the full space."""

    @abstractmethod
    def basis(self, sector: int) -> ComplexArray:
        """A sector's basis vectors in the full space, shape (d, multiplicity, size)."""

    def lifted(
        self, matrices: Sequence[ComplexArray], vectors: ComplexArray | None
    ) -> ComplexArray:
        """⊕ₛ Mₛ ⊗ 1 in the full space, for one Mₛ in each sector, times ``vectors`` if given."""
        total: ComplexArray = np.zeros((), dtype=complex)
        for sector, matrix in enumerate(matrices):
            basis = self.basis(sector)
            size = basis.shape[2]  # a sector of size 1 is solved as a qubit, so Mₛ can be larger
            images = (basis @ matrix[:size, :size]).reshape(len(basis), -1)
            total = total + images @ coordinates(basis.reshape(images.shape), vectors)
        return total


def reduction_of(states: StateStore) -> Reduction | None:
    """The decomposition that suits the states, or None if they are to be solved as they are."""
    if not isinstance(states, TensorPower):
        return None
    if states.is_pure:
        small = states.dim * states.count <= FEW_ENTRIES or states.dim < states.count
        return None if small else ByOverlaps(states)
    return BySpin(states) if states.single.dim == 2 and states.n >= MIN_MIXED_COPIES else None


class ByOverlaps(Reduction):
    """Copies of pure states, in a single sector: their span."""

    def sectors_of(self, single: StateStore) -> list[Sector] | None:
        if not single.is_pure:
            return None
        kets = self._kets
        if not np.array_equal(single.factors, self.power.single.factors):
            # The projection of a ket on the span follows from its overlaps with the spanning kets.
            kets = np.linalg.lstsq(kets.conj(), self._overlaps(single), rcond=SPAN_CUTOFF)[0].T
        lengths = np.linalg.norm(kets, axis=1, keepdims=True)
        # A ket that is orthogonal to the span has no weight, so any unit ket can stand for it.
        kets = np.where(lengths > TINY, kets / np.maximum(lengths, TINY), self._kets[0])
        return [Sector(np.minimum(lengths[:, 0] ** 2, 1), kets[:, :, None])]

    def multiplicity(self, sector: int) -> int:
        return 1

    def basis(self, sector: int) -> ComplexArray:
        return self._isometry[:, None, :]

    @cached_property
    def _kets(self) -> ComplexArray:
        """The tensor powers in an orthonormal basis of their span, shape (N, size)."""
        check_entries((self.power.count,) * 2, "The overlaps of these states")
        gram = self._overlaps(self.power.single)
        np.fill_diagonal(gram, 1)
        return unit_rows(kets_with_gram(gram))

    @cached_property
    def _isometry(self) -> ComplexArray:
        """The map from the span to the full space, shape (d, size)."""
        return nearest_isometry(self.power.factors[:, :, 0].T @ self._kets.conj())

    def _overlaps(self, other: StateStore) -> ComplexArray:
        """⟨ψᵢ|φⱼ⟩ⁿ, for the kets φⱼ of ``other``."""
        overlaps = self.power.single.factors[:, :, 0].conj() @ other.factors[:, :, 0].T
        moduli = np.where(abs(overlaps) > UNIT_OVERLAP, 1.0, abs(overlaps))
        return np.asarray(moduli**self.power.n * np.exp(1j * self.power.n * np.angle(overlaps)))


class BySpin(Reduction):
    """Copies of qubit states, with a sector for each total spin.

    Sector i has i singlets and n − 2i qubits in a symmetric state, so its spin is n/2 − i. Its
    basis is the Dicke states, in order of their number k of ones. A state with the eigenvalues
    1 − q and q along the z axis is diagonal there, with the entries (1 − q)^(n−i−k) · q^(i+k).
    Every other state is a rotation of such a state.
    """

    def sectors_of(self, single: StateStore) -> list[Sector] | None:
        assert isinstance(single, BlochStack)
        n = self.power.n
        if n > MAX_MIXED_COPIES:
            raise ValueError(
                f"Mixed qubits are solved for up to {MAX_MIXED_COPIES} copies, not {n:,}. "
                "Take fewer copies."
            )
        check_entries(spin_sectors_shape(single.count, n), f"{n} copies", "Take fewer")
        x, y, z = single.bloch[:, :, None]
        q = np.maximum(1 - np.sqrt(x * x + y * y + z * z), 0) / 2
        theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
        sectors = []
        for singlets in range(n // 2 + 1):
            ones = np.arange(n - 2 * singlets + 1)
            values = (1 - q) ** (n - singlets - ones) * q ** (singlets + ones)
            totals = values.sum(axis=1, keepdims=True)
            # A pure state has no weight beside a singlet, so any state can stand for it there.
            spectra = np.where(totals > 0, values / np.where(totals > 0, totals, 1), ones == 0)
            factors = _spin_rotations(theta, phi, len(ones)) * np.sqrt(spectra)[:, None, :]
            sectors.append(Sector(totals[:, 0] * float(self.multiplicity(singlets)), factors))
        return sectors

    def multiplicity(self, sector: int) -> int:
        # This is C(n, i) − C(n, i − 1), in a form that holds for i = 0 too.
        n = self.power.n
        return comb(n, sector) * (n - 2 * sector + 1) // (n - sector + 1)

    def basis(self, sector: int) -> ComplexArray:
        return self._schur_basis[self.power.n - 2 * sector]

    @cached_property
    def _schur_basis(self) -> dict[int, ComplexArray]:
        """The basis of every sector, by twice its spin.

        Qubits are coupled one at a time. Each raises or lowers the spin by 1/2, with the
        Clebsch-Gordan coefficients √fraction and √(1 − fraction).
        """
        check_entries((self.power.dim,) * 2, "The basis of these copies", "Take fewer")
        bases = {0: np.ones((1, 1, 1), dtype=complex)}
        for _ in range(self.power.n):
            coupled: dict[int, list[ComplexArray]] = defaultdict(list)
            for twice_spin, basis in bases.items():
                # The old Dicke states, at the places that they take if the new qubit is 0 or 1.
                zero, one = (np.pad(basis, ((0, 0), (0, 0), ends)) for ends in ((0, 1), (1, 0)))
                fraction = np.arange(twice_spin + 2) / (twice_spin + 1)
                raised = np.concatenate([zero * np.sqrt(1 - fraction), one * np.sqrt(fraction)])
                coupled[twice_spin + 1].append(raised)
                if twice_spin:
                    lowered = [zero * np.sqrt(fraction), -one * np.sqrt(1 - fraction)]
                    coupled[twice_spin - 1].append(np.concatenate(lowered)[:, :, 1:-1])
            bases = {key: np.concatenate(parts, axis=1) for key, parts in coupled.items()}
        return bases


def spin_sectors_shape(count: int, n: int) -> tuple[int, int, int]:
    """A shape with room for all spin sectors' factors: about n³/6 entries for each state."""
    return count, n + 1, (n + 1) * (n + 6) // 6


def _spin_rotations(theta: RealArray, phi: RealArray, size: int) -> ComplexArray:
    """Wigner's matrices exp(−iφJz)·exp(−iθJy), which turn the z axis to the direction (θ, φ).

    The angles have shape (N, 1), and the result has shape (N, size, size).
    """
    ones = np.arange(size)
    ladder = np.sqrt(ones[1:] * ones[:0:-1]) / 2
    # The eigenvalues of Jy, and of −Jz, are known exactly. Only the eigenvectors are computed,
    # which is stable where Wigner's explicit sum loses its digits to cancellation.
    spins = ones - (size - 1) / 2
    axes = np.linalg.eigh(np.diag(-1j * ladder, 1) + np.diag(1j * ladder, -1)).eigenvectors
    about_y = (axes * np.exp(-1j * theta * spins)[:, None, :]) @ dagger(axes)
    return np.asarray(np.exp(1j * phi * spins)[:, :, None] * about_y)
