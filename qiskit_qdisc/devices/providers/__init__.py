"""One adapter for each provider other than IBM. ``base.py`` has their interface.

No client is imported before the user has imported it: its classes are named by dotted paths.
"""

from .base import Limits, Provider, tightest
from .registry import PROVIDERS, provider_of

__all__ = ["PROVIDERS", "Limits", "Provider", "provider_of", "tightest"]
