"""States and effects in files: our own format for ensembles, and those that users have."""

from .loading import load_effects, load_ensemble, refuse_variable, save_ensemble

__all__ = ["load_effects", "load_ensemble", "refuse_variable", "save_ensemble"]
