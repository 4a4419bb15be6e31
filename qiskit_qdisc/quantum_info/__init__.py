"""States, measurements and strategies as values.

Imports: no other layer.
"""

from .aliases import POVMLike, PriorsLike, StateLike, StatesLike
from .bloch import components, from_pauli, stacked_components
from .effect_stores import BlockEffects, Blocks, EffectStore, PauliEffects, Quad
from .ensemble import Ensemble, as_ensemble, checked, read_ensemble
from .goals import (
    CUSTOM,
    EXCLUSION,
    FIXED_INCONCLUSIVE,
    MAX_CONFIDENCE,
    MINIMUM_ERROR,
    NOISE_AWARE,
    PRETTY_GOOD,
    STRATEGIES,
    UNAMBIGUOUS,
    Strategy,
)
from .linalg import (
    check_entries,
    dagger,
    from_factors,
    hermitian,
    side_by_side,
    spectral_factors,
    squared_norms,
    traces,
)
from .povm import POVM, as_povm, effect_store
from .reading import (
    ROUNDING,
    SILENT,
    Repairs,
    check_count,
    is_label,
    kraus_operators,
    list_priors,
    list_states,
    name_state,
    noise_floor,
    read_numbers,
    read_qubit,
    read_state,
)
from .state_stores import MANY, Columns, float_columns
from .strategy import Measurement, StrategyPOVM, as_strategy, measurement_of

__all__ = [
    "CUSTOM",
    "EXCLUSION",
    "FIXED_INCONCLUSIVE",
    "MANY",
    "MAX_CONFIDENCE",
    "MINIMUM_ERROR",
    "NOISE_AWARE",
    "POVM",
    "PRETTY_GOOD",
    "ROUNDING",
    "SILENT",
    "STRATEGIES",
    "UNAMBIGUOUS",
    "BlockEffects",
    "Blocks",
    "Columns",
    "EffectStore",
    "Ensemble",
    "Measurement",
    "POVMLike",
    "PauliEffects",
    "PriorsLike",
    "Quad",
    "Repairs",
    "StateLike",
    "StatesLike",
    "Strategy",
    "StrategyPOVM",
    "as_ensemble",
    "as_povm",
    "as_strategy",
    "check_count",
    "check_entries",
    "checked",
    "components",
    "dagger",
    "effect_store",
    "float_columns",
    "from_factors",
    "from_pauli",
    "hermitian",
    "is_label",
    "kraus_operators",
    "list_priors",
    "list_states",
    "measurement_of",
    "name_state",
    "noise_floor",
    "read_ensemble",
    "read_numbers",
    "read_qubit",
    "read_state",
    "side_by_side",
    "spectral_factors",
    "squared_norms",
    "stacked_components",
    "traces",
]
