"""From users' effects to valid matrices."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set

import numpy as np

from ..._support import ComplexArray
from ..aliases import POVMLike
from ..linalg import EIGENVALUE_FLOOR, complete, hermitian, spectral_factors
from .repair import SILENT, Repairs, anti_hermitian_norms, check_finite, noise_floor
from .states import read_numbers


def read_effects(effects: POVMLike) -> ComplexArray:
    """Valid effects, shape (K, d, d), with the repairs reported."""
    if isinstance(effects, str | Mapping | Set) or not isinstance(effects, Iterable):
        raise TypeError(
            f"A POVM is a list of effects, not {type(effects).__name__}. "
            "Pass square matrices, or the result of optimal_povm(states)."
        )
    arrays = [read_numbers(effect, f"effect {k}") for k, effect in enumerate(effects)]
    if not arrays:
        raise ValueError("The POVM is empty. Give at least one effect.")
    for k, array in enumerate(arrays):
        if array.ndim != 2 or array.shape != (len(arrays[0]),) * 2 or len(array) < 2:
            raise ValueError(
                f"effect {k} has shape {array.shape}. "
                "Pass a list of square matrices of one size, at least 2 × 2."
            )
    floor = max(EIGENVALUE_FLOOR, *(noise_floor(array.dtype) for array in arrays))
    matrices = np.array(arrays, dtype=complex)
    check_finite(matrices, lambda k: f"effect {k}")
    repairs = Repairs(remedy="Effects are Hermitian, positive, and sum to the identity.")
    repairs.judge(
        anti_hermitian_norms(matrices), lambda k: f"effect {k} is not Hermitian", "symmetrised"
    )
    matrices = hermitian(matrices)
    values, vectors = np.linalg.eigh(matrices)
    least = values[:, 0]
    repairs.judge(
        -least, lambda k: f"effect {k} has the negative eigenvalue {least[k]:.3g}", "set to zero"
    )
    excess = abs(np.linalg.eigvalsh(matrices.sum(axis=0)) - 1).max(keepdims=True)
    repairs.judge(excess, lambda _: "the effects do not sum to the identity", "rescaled")
    repairs.report()
    defect = max(excess[0], -least.min())
    if defect <= EIGENVALUE_FLOOR and floor == EIGENVALUE_FLOOR:
        return matrices
    # Eigenvalues as small as the errors are not rank, and would cost the circuit gates.
    return complete(spectral_factors(values, vectors, np.clip(4 * defect, floor, SILENT)))
