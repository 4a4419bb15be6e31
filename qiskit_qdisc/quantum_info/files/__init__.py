"""States and measurements in files: our own formats, and those that users have."""

from .loading import load_ensemble, save_ensemble
from .stored import (
    FILE_VERSION,
    POVM_FORMAT,
    RESTORE,
    SOUND,
    array_from_json,
    effects_from_json,
    effects_to_json,
    ensemble_from_json,
    ensemble_to_json,
    reading_own,
)

__all__ = [
    "FILE_VERSION",
    "POVM_FORMAT",
    "RESTORE",
    "SOUND",
    "array_from_json",
    "effects_from_json",
    "effects_to_json",
    "ensemble_from_json",
    "ensemble_to_json",
    "load_ensemble",
    "reading_own",
    "save_ensemble",
]
