"""Write down an experiment in the layout that ``results.Design`` reads."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any

from .._support import RealArray
from .._version import __version__
from ..devices import Copy
from ..quantum_info import StrategyPOVM, effect_store
from ..results import complex_to_json
from .signals import Signals

_LIBRARIES = ("qiskit", "qiskit-aer", "qiskit-ibm-runtime", "numpy", "scipy")


def describe(
    povm: StrategyPOVM, signals: Signals, copies: Sequence[Copy], **settings: Any
) -> dict[str, Any]:
    """An experiment as plain lists, numbers and strings."""
    ensemble, indices = povm.ensemble, list(effect_store(povm).indices)
    return {
        **settings,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": _versions(),
        "ensemble": {
            "labels": list(ensemble.labels),
            "priors": ensemble.priors.tolist(),
            "matrices": complex_to_json(ensemble.matrices),
        },
        "povm": {
            "strategy": povm.strategy,
            "size": len(povm),
            "indices": indices,
            "effects": complex_to_json(povm.effects[indices]),
        },
        "preparations": {
            "states": signals.states.tolist(),
            "weights": signals.weights.tolist(),
        },
        "copies": describe_copies(copies),
    }


def describe_copies(copies: Sequence[Copy]) -> list[dict[str, Any]]:
    """Where each copy runs, what its bit strings mean, and what is predicted for it."""
    return [
        {
            "qubits": list(copy.qubits),
            "outcomes": list(copy.outcomes),
            "before_readout": _listed(copy.before_readout),
            "readout_errors": _listed(copy.readout_errors),
        }
        for copy in copies
    ]


def _listed(array: RealArray | None) -> Any:
    return None if array is None else array.tolist()


@cache
def _versions() -> dict[str, str]:
    versions = {"qiskit-qdisc": __version__}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
