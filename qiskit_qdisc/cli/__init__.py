"""The command ``qdisc``.

Imports: ``quantum_info``, ``library``, ``solvers``, ``circuits``, ``devices``, ``results``,
``experiment``, ``visualization``.
"""

from .command import main

__all__ = ["main"]
