"""Accept, repair or refuse the numbers that users give for states and priors.

A *defect* is the distance from a condition: |Tr ρ − 1|, the norm of the anti-Hermitian part, minus
the lowest eigenvalue, or |Σⱼpⱼ − 1|. What happens depends on its size:

- up to ``SILENT_DEFECT``, it is repaired silently;
- up to ``MAX_ROUNDING``, it is repaired, and one warning lists all such repairs;
- above that it is refused, unless the user has asked for ``normalize=True``.

A matrix is repaired by taking its Hermitian part, setting its negative eigenvalues to zero and
rescaling it. That takes O(d³) operations, or O(d²) if all the states are pure.
"""

from collections.abc import Callable
from math import sqrt
from typing import Any

import numpy as np

from ..._support import NEGLIGIBLE, ROUND_OFF, TINY, Array, ComplexArray, RealArray, warn
from ..bloch import components, stacked_components
from ..linalg import dagger, hermitian, spectral_factors, squared_norms
from .states import read_numbers

# The largest defect that is put down to floating point. It covers single precision.
SILENT_DEFECT = 1e-6
# The largest defect that is put down to typing two decimals. The margin lets a sum that was typed
# as 0.98 pass in binary too.
MAX_ROUNDING = 2e-2 + NEGLIGIBLE
# With normalize=True, a defect above this is an intended scale, and says nothing about precision.
MAX_UNINTENDED_DEFECT = 1e-3
# Noise that pushed one eigenvalue to −ε has pushed others above zero. Those up to this many times ε
# are dropped too, so that noise does not raise the rank.
NOISE_MARGIN = 4
# Up to this many priors are added one by one, as the qubit kernel and ``read_quickly`` do, so that
# all three give the same last digit. More are added pairwise, which is more accurate.
MAX_SEQUENTIAL_SUM = 1024
NORMALIZE = "Correct it, or let Ensemble(..., normalize=True) repair it."

# From the index of an item to the words about it in a message.
Describe = Callable[[int], str]


class Repairs:
    """Collects what is repaired in one call, so that the user gets a single warning.

    Attributes:
        normalize: Whether defects of any size are repaired, and silently. That leaves out those
            that ``judge`` is given a remedy of their own for, such as a matrix that is not
            Hermitian.
        remedy: The advice that ends an error message.
        notes: A description of each repair that the warning will list.
        hint: A guess at the cause, which is appended to the warning or the error.
        largest: The largest defect so far that shows how precise the input is.
    """

    def __init__(self, normalize: bool = False, remedy: str = NORMALIZE) -> None:
        self.normalize = normalize
        self.remedy = remedy
        self.notes: list[str] = []
        self.hint = ""
        self.largest = 0.0

    def judge(self, defects: RealArray, describe: Describe, action: str, remedy: str = "") -> None:
        """Refuse the first item whose defect is too large, or note the worst one for the warning.

        Args:
            defects: One for each item. NaN counts as too large. The caller does the repair.
            describe: What is wrong with an item.
            action: What the repair does, such as "rescaled".
            remedy: Advice for a kind of defect that even ``normalize`` does not excuse.
        """
        worst = int(defects.argmax())
        defect = float(defects[worst])
        if defect <= (MAX_UNINTENDED_DEFECT if self.normalize else MAX_ROUNDING):
            self.largest = max(self.largest, defect)
        if defect <= SILENT_DEFECT or (self.normalize and not remedy):
            return
        if not defect <= MAX_ROUNDING:
            first = int((defects <= MAX_ROUNDING).argmin())
            raise ValueError(f"{describe(first)}. {remedy or self.remedy}{self.hint}")
        others = np.count_nonzero(defects > SILENT_DEFECT) - 1
        more = f", as were {others:,} more" if others else ""
        self.notes.append(f"{describe(worst)} (off by {defect:.2g}): {action}{more}")

    def judge_positive(self, lowest: RealArray, name: Describe) -> None:
        """``judge`` matrices by the lowest eigenvalue of each."""
        self.judge(
            -lowest,
            lambda j: f"{name(j)} has the negative eigenvalue {lowest[j]:.3g}",
            "set to zero",
        )

    def report(self) -> None:
        """Give the one warning, if anything was repaired beyond round-off."""
        if self.notes:
            warn(f"Repaired rounded input: {'; '.join(self.notes)}.{self.hint}")


def precision_of(dtype: np.dtype[Any]) -> float:
    """The rounding error of half or single precision, and zero for every other type."""
    return float(np.finfo(dtype).eps) / 2 if dtype.char in "efF" else 0.0


def noise_floor(dtype: np.dtype[Any]) -> float:
    """The eigenvalues to drop, so that single precision does not make a pure state mixed."""
    return SILENT_DEFECT if precision_of(dtype) else 0.0


def read_qubit(
    m00: complex, m01: complex, m10: complex, m11: complex, floor: float
) -> tuple[float, float, float, float]:
    """The repaired Bloch vector (x, y, z) of one 2 × 2 matrix, and its largest defect.

    This is ``bloch_from_matrices`` without NumPy's overhead or messages, and it compiles under
    numba. A matrix that is far from a state, or not finite, has the defect 1. An eigenvalue below
    ``floor`` is set to zero.
    """
    trace, x, y, z, skew = components(m00, m01, m10, m11)
    squared = x * x + y * y + z * z
    if not (0.5 < trace < 2.0 and squared + skew < 4.0):
        return 0.0, 0.0, 0.0, 1.0
    defect = abs(trace - 1.0)
    if skew > SILENT_DEFECT * SILENT_DEFECT:
        defect = max(defect, sqrt(skew) / trace)
    # The lower eigenvalue is (1 − length/trace)/2, so it is ``floor`` at this length.
    limit = trace * (1.0 - 2.0 * floor)
    if squared > limit * limit:
        length = sqrt(squared)
        return x / length, y / length, z / length, max(defect, (length / trace - 1.0) / 2.0)
    return x / trace, y / trace, z / trace, defect


def bloch_from_matrices(matrices: ComplexArray, name: Describe, repairs: Repairs) -> RealArray:
    """Valid Bloch vectors, shape (3, N), from (N, 2, 2) matrices."""
    trace, x, y, z, skew = stacked_components(_in_safe_range(matrices, name, repairs))
    _judge_hermitian_unit_trace(trace, np.sqrt(skew), name, repairs)
    length = np.sqrt(x * x + y * y + z * z)
    repairs.judge_positive((1 - length / trace) / 2, name)
    pure = length > trace * (1 - 2 * noise_floor(matrices.dtype))
    bloch: RealArray = np.array([x, y, z])
    bloch /= np.where(pure, length, trace)
    return bloch


def factors_from_kets(kets: ComplexArray, name: Describe, repairs: Repairs) -> ComplexArray:
    """Unit kets as factors, shape (N, d, 1), from (N, d) kets."""
    factors = _in_safe_range(kets, name, repairs)[:, :, None]
    norms = np.sqrt(squared_norms(factors)[:, 0])
    if not norms.all():
        raise ValueError(f"{name(int(norms.argmin()))} is the zero vector. Give it a direction.")
    repairs.judge(abs(norms - 1), lambda j: f"{name(j)} has norm {norms[j]:.6g}, not 1", "rescaled")
    return factors / norms[:, None, None]


def factors_from_matrices(matrices: ComplexArray, name: Describe, repairs: Repairs) -> ComplexArray:
    """Factors F, shape (N, d, rank), of valid states F·F†, from (N, d, d) matrices."""
    floor = max(noise_floor(matrices.dtype), ROUND_OFF)
    matrices = _in_safe_range(matrices, name, repairs)
    trace = np.einsum("jaa->j", matrices).real
    _judge_hermitian_unit_trace(trace, anti_hermitian_norms(matrices), name, repairs)
    matrices = hermitian(matrices) / trace[:, None, None]
    factors = _factors_if_pure(matrices)
    if factors is None:
        values, vectors = np.linalg.eigh(matrices)
        repairs.judge_positive(values[:, 0], name)
        noise = np.clip(-NOISE_MARGIN * values[:, :1], floor, SILENT_DEFECT)
        factors = spectral_factors(values, vectors, noise)
    return np.asarray(factors / np.sqrt(squared_norms(factors).sum(axis=1))[:, None, None])


def anti_hermitian_norms(matrices: ComplexArray) -> RealArray:
    """The Frobenius norm of (M − M†)/2 for each of (N, d, d) matrices."""
    return np.asarray(np.linalg.norm(matrices - dagger(matrices), axis=(1, 2)) / 2)


def check_finite(values: Array, name: Describe) -> None:
    """Refuse the first item, along the leading axis, that holds NaN or infinity."""
    finite = np.isfinite(values)
    if not finite.all():
        first = int(finite.reshape(len(values), -1).all(axis=1).argmin())
        raise ValueError(f"{name(first)} holds NaN or infinity. Check how it was computed.")


def read_priors(priors: Any, count: int, repairs: Repairs) -> RealArray:
    """Probabilities, shape (count,), from priors that are in the order of the states."""
    values = read_numbers(priors, "priors")
    if values.ndim == 2 and 1 in values.shape:
        values = values.reshape(-1)
    if values.shape != (count,):
        given = f"{len(values)} priors" if values.ndim == 1 else f"priors of shape {values.shape}"
        raise ValueError(
            f"Got {given} for {count} states. Give one prior per state, or none for equal priors."
        )
    check_finite(values, "prior {}".format)
    if values.dtype.kind == "c" and abs(values.imag).max() > SILENT_DEFECT:
        j = int(abs(values.imag).argmax())
        raise ValueError(f"prior {j} is complex ({values[j]}). Priors are real probabilities.")
    values = values.real.astype(float)
    # Weights may have any scale, so they are measured against the largest.
    scale = values.max(initial=0.0) if repairs.normalize else 1.0
    if values.min() < -SILENT_DEFECT * scale:
        j = int(values.argmin())
        raise ValueError(f"prior {j} is negative ({values[j]:.6g}). Priors must be 0 or more.")
    if values.max() <= 0:
        raise ValueError("All priors are zero. At least one state needs a positive prior.")
    values = np.maximum(values, 0.0) / scale
    total = values.cumsum()[-1] if count <= MAX_SEQUENTIAL_SUM else values.sum()
    repairs.judge(
        np.array([abs(total - 1)]), lambda _: f"the priors sum to {total:.6g}, not 1", "rescaled"
    )
    return np.asarray(values / total)


def _in_safe_range(values: ComplexArray, name: Describe, repairs: Repairs) -> ComplexArray:
    """The items as finite complex numbers whose squares do not overflow.

    With ``normalize``, each item is scaled to order 1 by a power of two, which is exact.
    """
    values = np.ascontiguousarray(values, dtype=complex)
    parts = values.view(float).reshape(len(values), -1)
    if not repairs.normalize and parts.min() > -1 / TINY and parts.max() < 1 / TINY:
        return values
    check_finite(values, name)
    sizes = abs(parts).max(axis=1)
    if not repairs.normalize:
        raise ValueError(f"{name(int(sizes.argmax()))} is far from normalised. {NORMALIZE}")
    _, exponents = np.frexp(sizes)
    return np.asarray(np.ldexp(parts, -exponents[:, None])).view(complex).reshape(values.shape)


def _judge_hermitian_unit_trace(
    trace: RealArray, skew: RealArray, name: Describe, repairs: Repairs
) -> None:
    """Judge matrices by their traces, and by the norms ``skew`` of their anti-Hermitian parts."""
    repairs.judge(
        skew / np.maximum(abs(trace), TINY),
        lambda j: f"{name(j)} is not Hermitian",
        "replaced by its Hermitian part",
        "A density matrix equals its conjugate transpose: check the off-diagonal signs, "
        "and build it from a ket as np.outer(ket, ket.conj()).",
    )
    if trace.min() <= TINY:
        raise ValueError(
            f"{name(int(trace.argmin()))} has no positive trace, so it is not a state. "
            "Pass a density matrix, not an observable or a gate."
        )
    repairs.judge(
        abs(trace - 1), lambda j: f"{name(j)} has trace {trace[j]:.6g}, not 1", "rescaled"
    )


def _factors_if_pure(matrices: ComplexArray) -> ComplexArray | None:
    """Kets, shape (N, d, 1), if all the matrices are pure. That spares their eigendecomposition."""
    # Every column of |ψ⟩⟨ψ| is a multiple of ψ. The longest has the largest diagonal entry.
    states = np.arange(len(matrices))
    pivots = np.einsum("jaa->ja", matrices).real.argmax(axis=1)
    kets = matrices[states, :, pivots] / np.sqrt(matrices[states, pivots, pivots].real)[:, None]
    for ket, matrix in zip(kets, matrices, strict=True):
        if np.linalg.norm(matrix - np.outer(ket, ket.conj())) > ROUND_OFF:
            return None
    return np.asarray(kets[:, :, None])
