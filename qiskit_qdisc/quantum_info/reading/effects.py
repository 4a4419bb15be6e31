"""Turn the effects that a user gives for a POVM into positive matrices that sum to the identity."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ..._support import ROUND_OFF, ComplexArray, warn
from ..aliases import POVMLike, StatesLike
from ..linalg import check_entries, complete, hermitian, spectral_factors
from .alignment import listed
from .labelled import read_labelled
from .repair import (
    NOISE_MARGIN,
    SILENT_DEFECT,
    Repairs,
    anti_hermitian_norms,
    check_finite,
    noise_floor,
)
from .state_table import read_state_table
from .states import list_states, read_numbers, read_states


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
    effects = list(_by_position(effects))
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
    if (table := read_state_table(kets)) is not None and table.form == "kets":
        kets = table.states
        if table.labels is not None:
            _warn_of_names(table.labels)
    items, _ = list_states(_by_position(kets))
    vectors = read_states(items, "ket {}".format)
    for k, vector in enumerate(vectors):
        if vector.ndim != 1:
            raise ValueError(f"ket {k} is a matrix. Pass matrices to POVM(effects).")
    check_entries((len(vectors), len(vectors[0]), len(vectors[0])), "These effects")
    return [np.outer(vector, vector.conj()) for vector in vectors]


def _by_position(effects: Any) -> Any:
    """The values of a labelled collection, with a warning that its names are not kept."""
    if (labelled := read_labelled(effects)) is None:
        return effects
    if labelled.axes[0].is_named:
        _warn_of_names(labelled.axes[0].names)
    return labelled.values


def _warn_of_names(names: Sequence[str]) -> None:
    warn(
        f"A POVM keeps no names: its effects {listed(names)} will be known as 0, 1, ..., in that "
        "order, which must be that of the states. To say so, pass them as a list."
    )
