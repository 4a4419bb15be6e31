"""Judge the numbers that users give: pass them, repair them, or refuse them."""

from __future__ import annotations

from collections.abc import Callable
from math import sqrt
from typing import Any

import numpy as np

from ..._support import ROUND_OFF, Array, ComplexArray, RealArray, warn
from ..bloch import components, stacked_components
from ..linalg import dagger, hermitian, spectral_factors, squared_norms
from .states import read_numbers

SILENT = 1e-6
# The margin lets a sum that was typed as 0.98 pass in binary too.
ROUNDING = 2e-2 + 1e-12
# With normalize=True, a larger error is a scale that was meant, and tells nothing of precision.
MAX_UNMEANT = 1e-3
NORMALIZE = "Correct it, or let Ensemble(..., normalize=True) repair it."

Namer = Callable[[int], str]


class Repairs:
    """Collects what is repaired in one call, so that the user gets a single warning."""

    def __init__(self, normalize: bool = False, remedy: str = NORMALIZE) -> None:
        self.normalize = normalize
        self.remedy = remedy
        self.notes: list[str] = []
        self.hint = ""
        self.largest = 0.0
        """The largest error so far that can be taken for rounding."""

    def judge(self, errors: RealArray, describe: Namer, action: str, remedy: str = "") -> None:
        """Refuse or note the worst of ``errors``. A fault with its own remedy is never excused."""
        worst = int(errors.argmax())
        if errors[worst] <= (MAX_UNMEANT if self.normalize else ROUNDING):
            self.largest = max(self.largest, float(errors[worst]))
        if errors[worst] <= SILENT or (self.normalize and not remedy):
            return
        if not errors[worst] <= ROUNDING:
            first = int((~(errors <= ROUNDING)).argmax())
            raise ValueError(f"{describe(first)}. {remedy or self.remedy}{self.hint}")
        others = np.count_nonzero(errors > SILENT) - 1
        more = f", as were {others:,} more" if others else ""
        self.notes.append(f"{describe(worst)} (off by {errors[worst]:.2g}): {action}{more}")

    def report(self) -> None:
        """Give the one warning, if anything was repaired beyond round-off."""
        if self.notes:
            warn("Repaired rounded input: " + "; ".join(self.notes) + "." + self.hint)


def noise_floor(dtype: np.dtype[Any]) -> float:
    """Eigenvalues up to this are round-off; single precision must not make a pure state mixed."""
    return SILENT if dtype.char in "efF" else 0.0


def precision_of(dtype: np.dtype[Any]) -> float:
    """The error in an entry that its type alone implies; zero for double precision."""
    return float(np.finfo(dtype).eps) / 2 if dtype.char in "efF" else 0.0


def read_qubit(
    m00: complex, m01: complex, m10: complex, m11: complex, floor: float
) -> tuple[float, float, float, float]:
    """One matrix's repaired Bloch vector and its worst defect; NaN or infinity give a large one.

    This is ``bloch_from_matrices`` without NumPy's overhead or messages. It compiles under numba.
    """
    trace, x, y, z, skew = components(m00, m01, m10, m11)
    squared = x * x + y * y + z * z
    if not (0.5 < trace < 2.0 and squared + skew < 4.0):
        return 0.0, 0.0, 0.0, 1.0
    defect = abs(trace - 1.0)
    if skew > SILENT * SILENT:
        defect = max(defect, sqrt(skew) / trace)
    limit = trace * (1.0 - 2.0 * floor)
    if squared > limit * limit:
        length = sqrt(squared)
        return x / length, y / length, z / length, max(defect, (length / trace - 1.0) / 2.0)
    return x / trace, y / trace, z / trace, defect


def bloch_from_matrices(matrices: ComplexArray, name: Namer, repairs: Repairs) -> RealArray:
    """Valid Bloch vectors, shape (3, N), from (N, 2, 2) matrices."""
    floor = noise_floor(matrices.dtype)
    trace, x, y, z, skew = stacked_components(_in_range(matrices, name, repairs))
    _judge_matrices(trace, np.sqrt(skew), name, repairs)
    length = np.sqrt(x * x + y * y + z * z)
    _judge_eigenvalues((1 - length / trace) / 2, name, repairs)
    result: RealArray = np.array([x, y, z])
    result /= np.where(length > trace * (1 - 2 * floor), length, trace)
    return result


def unit_kets(kets: ComplexArray, name: Namer, repairs: Repairs) -> ComplexArray:
    """Valid factors, shape (N, d, 1), from (N, d) kets."""
    factors = _in_range(kets, name, repairs)[:, :, None]
    norms = np.sqrt(squared_norms(factors)[:, 0])
    if not norms.all():
        raise ValueError(f"{name(int(norms.argmin()))} is the zero vector. Give it a direction.")
    repairs.judge(abs(norms - 1), lambda j: f"{name(j)} has norm {norms[j]:.6g}, not 1", "rescaled")
    result: ComplexArray = factors / norms[:, None, None]
    return result


def factors_from_matrices(matrices: ComplexArray, name: Namer, repairs: Repairs) -> ComplexArray:
    """Valid factors, shape (N, d, rank), from (N, d, d) matrices."""
    floor = max(noise_floor(matrices.dtype), ROUND_OFF)
    matrices = _in_range(matrices, name, repairs)
    trace = np.einsum("jaa->j", matrices).real
    _judge_matrices(trace, anti_hermitian_norms(matrices), name, repairs)
    matrices = hermitian(matrices) / trace[:, None, None]
    factors = _pure_factors(matrices)
    if factors is None:
        values, vectors = np.linalg.eigh(matrices)
        _judge_eigenvalues(values[:, 0], name, repairs)
        # Round-off that pushed one eigenvalue below zero has pushed others above it.
        factors = spectral_factors(values, vectors, np.clip(-4 * values[:, :1], floor, SILENT))
    result: ComplexArray = factors / np.sqrt(squared_norms(factors).sum(axis=1))[:, None, None]
    return result


def anti_hermitian_norms(matrices: ComplexArray) -> RealArray:
    """How far each matrix is from Hermitian."""
    result: RealArray = np.linalg.norm(matrices - dagger(matrices), axis=(1, 2)) / 2
    return result


def check_finite(values: Array, name: Namer) -> None:
    """Refuse the first item, along the leading axis, that holds NaN or infinity."""
    finite = np.isfinite(values)
    if not finite.all():
        first = int(finite.reshape(len(values), -1).all(axis=1).argmin())
        raise ValueError(f"{name(first)} holds NaN or infinity. Check how it was computed.")


def read_priors(priors: Any, count: int, repairs: Repairs) -> RealArray:
    """Valid priors from what ``list_priors`` gave."""
    values = read_numbers(priors, "priors")
    if values.ndim == 2 and 1 in values.shape:
        values = values.reshape(-1)
    if values.shape != (count,):
        given = f"{len(values)} priors" if values.ndim == 1 else f"priors of shape {values.shape}"
        raise ValueError(
            f"Got {given} for {count} states. Give one prior per state, or none for equal priors."
        )
    check_finite(values, lambda j: f"prior {j}")
    if values.dtype.kind == "c" and abs(values.imag).max() > SILENT:
        j = int(abs(values.imag).argmax())
        raise ValueError(f"prior {j} is complex ({values[j]}). Priors are real probabilities.")
    values = values.real.astype(float)
    largest = values.max()
    if values.min() < -SILENT * max(largest if repairs.normalize else 1.0, 0.0):
        j = int(values.argmin())
        raise ValueError(f"prior {j} is negative ({values[j]:.6g}). Priors must be 0 or more.")
    if largest <= 0:
        raise ValueError("All priors are zero. At least one state needs a positive prior.")
    values = np.maximum(values, 0.0) / (largest if repairs.normalize else 1.0)
    # Summed in order, as the kernel does, so that every route gives the same last digit.
    total = values.cumsum()[-1] if count <= 1024 else values.sum()
    repairs.judge(
        np.array([abs(total - 1)]), lambda _: f"the priors sum to {total:.6g}, not 1", "rescaled"
    )
    result: RealArray = values / total
    return result


def _in_range(values: ComplexArray, name: Namer, repairs: Repairs) -> ComplexArray:
    """Finite complex values whose squares can neither overflow nor underflow."""
    values = np.ascontiguousarray(values, dtype=complex)
    parts = values.view(float).reshape(len(values), -1)
    if not repairs.normalize and parts.min() > -1e100 and parts.max() < 1e100:
        return values
    check_finite(values, name)
    sizes = abs(parts).max(axis=1)
    if not repairs.normalize:
        raise ValueError(f"{name(int(sizes.argmax()))} is far from normalised. {NORMALIZE}")
    scaled: RealArray = np.ldexp(parts, -np.frexp(sizes)[1][:, None])
    return scaled.view(complex).reshape(values.shape)


def _judge_matrices(trace: RealArray, skew: RealArray, name: Namer, repairs: Repairs) -> None:
    repairs.judge(
        skew / np.maximum(abs(trace), 1e-100),
        lambda j: f"{name(j)} is not Hermitian",
        "replaced by its Hermitian part",
        "A density matrix equals its conjugate transpose: check the off-diagonal signs, "
        "and build it from a ket as np.outer(ket, ket.conj()).",
    )
    if trace.min() <= 1e-100:
        raise ValueError(
            f"{name(int(trace.argmin()))} has no positive trace, so it is not a state. "
            "Pass a density matrix, not an observable or a gate."
        )
    repairs.judge(
        abs(trace - 1), lambda j: f"{name(j)} has trace {trace[j]:.6g}, not 1", "rescaled"
    )


def _judge_eigenvalues(least: RealArray, name: Namer, repairs: Repairs) -> None:
    repairs.judge(
        -least, lambda j: f"{name(j)} has the negative eigenvalue {least[j]:.3g}", "set to zero"
    )


def _pure_factors(matrices: ComplexArray) -> ComplexArray | None:
    """Kets, if all the matrices are pure: that spares large ones their eigendecomposition."""
    rows = np.arange(len(matrices))
    heaviest = np.einsum("jaa->ja", matrices).real.argmax(axis=1)
    kets = matrices[rows, :, heaviest] / np.sqrt(matrices[rows, heaviest, heaviest].real)[:, None]
    for ket, matrix in zip(kets, matrices, strict=True):
        if np.linalg.norm(matrix - np.outer(ket, ket.conj())) > ROUND_OFF:
            return None
    result: ComplexArray = kets[:, :, None]
    return result
