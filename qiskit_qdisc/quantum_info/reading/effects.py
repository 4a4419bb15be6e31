"""Turn the effects that a user gives for a POVM into positive matrices that sum to the identity."""

from collections.abc import Iterable, Mapping, Set

import numpy as np
from qiskit import QuantumCircuit

from ..._support import ROUND_OFF, ComplexArray
from ..aliases import POVMLike, StatesLike
from ..linalg import check_entries, complete, hermitian, spectral_factors
from .repair import (
    NOISE_MARGIN,
    SILENT_DEFECT,
    Repairs,
    anti_hermitian_norms,
    check_finite,
    noise_floor,
)
from .states import list_states, read_numbers, read_state


def read_effects(effects: POVMLike) -> ComplexArray:
    """Valid effects, shape (K, d, d). Rounded ones are repaired, with one warning."""
    if hasattr(effects, "povm"):
        raise TypeError(
            f"{type(effects).__name__} is not a POVM. Pass its .povm, and to an Experiment any "
            ".preparations too."
        )
    if isinstance(effects, str | Mapping | Set | QuantumCircuit) or not isinstance(
        effects, Iterable
    ):
        raise TypeError(
            f"A POVM is a list of effects, not {type(effects).__name__}. "
            "Pass square matrices, or the result of optimal_povm(states)."
        )
    effects = list(effects)
    if not effects:
        raise ValueError("The POVM is empty. Give at least one effect.")
    if any(isinstance(effect, str) for effect in effects):
        raise TypeError("These effects are labels, not matrices. Use POVM.from_kets(labels).")
    arrays = [read_numbers(effect, f"effect {k}") for k, effect in enumerate(effects)]
    for k, array in enumerate(arrays):
        if array.ndim != 2 or array.shape != (len(arrays[0]),) * 2 or len(array) < 2:
            raise ValueError(
                f"effect {k} has shape {array.shape}. Pass a list of square matrices of one size, "
                "at least 2 × 2; kets go to POVM.from_kets."
            )
    matrices = np.array(arrays, dtype=complex)
    name = "effect {}".format
    check_finite(matrices, name)

    repairs = Repairs(remedy="Effects are Hermitian, positive, and sum to the identity.")
    repairs.judge(
        anti_hermitian_norms(matrices), "effect {} is not Hermitian".format, "symmetrised"
    )
    matrices = hermitian(matrices)
    values, vectors = np.linalg.eigh(matrices)
    repairs.judge_positive(values[:, 0], name)
    sum_error = abs(np.linalg.eigvalsh(matrices.sum(axis=0)) - 1).max(keepdims=True)
    repairs.judge(sum_error, lambda _: "the effects do not sum to the identity", "rescaled")
    repairs.report()

    defect = max(sum_error[0], -values.min())
    floor = max(ROUND_OFF, *(noise_floor(array.dtype) for array in arrays))
    if defect <= ROUND_OFF and floor == ROUND_OFF:
        return matrices
    # Eigenvalues as small as the errors are noise, and a higher rank would cost the circuit gates.
    return complete(
        spectral_factors(values, vectors, np.clip(NOISE_MARGIN * defect, floor, SILENT_DEFECT))
    )


def effects_from_kets(kets: StatesLike) -> list[ComplexArray]:
    """The matrices |v⟩⟨v|, for ``read_effects`` to check. The kets are not normalised."""
    items, _ = list_states(kets)
    vectors = [read_state(ket, f"ket {k}") for k, ket in enumerate(items)]
    for k, vector in enumerate(vectors):
        if vector.ndim != 1:
            raise ValueError(f"ket {k} is a matrix. Pass matrices to POVM(effects).")
    check_entries((len(vectors), len(vectors[0]), len(vectors[0])), "These effects")
    return [np.outer(vector, vector.conj()) for vector in vectors]
