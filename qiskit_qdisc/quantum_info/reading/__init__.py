"""From users' input to checked arrays, which the rest of the package trusts.

Reading has three steps. ``states`` and ``labelled`` turn the many accepted forms into arrays in the
order of the states. ``repair`` accepts, repairs or refuses the numbers. ``ensembles``, ``effects``
and ``channels`` join these steps for each kind of value. ``quick`` is a short cut for a few qubits.
"""

from .channels import kraus_operators
from .effects import effects_from_kets, read_effects
from .ensembles import check_bloch_vectors, check_ensemble, check_gram
from .labelled import as_table, list_priors, order_by_label, read_axis, row_names
from .quick import read_quickly
from .repair import (
    MAX_ROUNDING,
    SILENT_DEFECT,
    Repairs,
    anti_hermitian_norms,
    check_finite,
    noise_floor,
    read_qubit,
)
from .states import (
    MAX_STATES,
    AmbiguousVectorError,
    check_bound_unmeasured,
    check_count,
    is_label,
    list_states,
    name_state,
    read_numbers,
    read_state,
)

__all__ = [
    "MAX_ROUNDING",
    "MAX_STATES",
    "SILENT_DEFECT",
    "AmbiguousVectorError",
    "Repairs",
    "anti_hermitian_norms",
    "as_table",
    "check_bloch_vectors",
    "check_bound_unmeasured",
    "check_count",
    "check_ensemble",
    "check_finite",
    "check_gram",
    "effects_from_kets",
    "is_label",
    "kraus_operators",
    "list_priors",
    "list_states",
    "name_state",
    "noise_floor",
    "order_by_label",
    "read_axis",
    "read_effects",
    "read_numbers",
    "read_qubit",
    "read_quickly",
    "read_state",
    "row_names",
]
