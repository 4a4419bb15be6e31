"""Ensembles in files: our own format, and those that users have."""

from .loading import load_ensemble, save_ensemble

__all__ = ["load_ensemble", "save_ensemble"]
