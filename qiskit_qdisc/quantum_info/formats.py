"""The formats of saved ensembles and POVMs, and the migrations from their older versions.

docs/format.md describes the newest layouts. Version 0 is what the releases before 0.3 pickled: the
attributes of their classes. Keys in this file are history, and must not follow a renaming.
"""

from typing import Any

import numpy as np

from .._support import Format, to_plain
from .bloch import from_pauli


def _ensemble_from_version_0(state: dict[str, Any]) -> dict[str, Any]:
    priors = state.get("priors")
    if state.get("_columns"):  # a few qubits, as lists
        priors, *bloch = state["_columns"]
        state = {**state, "_bloch": bloch}
    states = _states_from_version_0(state)
    if priors is None:
        count = len(states["bloch" if "bloch" in states else "factors"])
        priors = np.full(count, 1 / count)
    return {
        "states": states,
        "priors": priors,
        "labels": state.get("_labels"),
        "precision": state.get("precision", 0.0),
        "basis": state.get("own_basis"),
    }


def _states_from_version_0(state: dict[str, Any]) -> dict[str, Any]:
    if "single" in state:
        return {"copies": state["copies"], "of": _states_from_version_0(state["single"])}
    if "_bloch" in state:
        return {"bloch": np.transpose(state["_bloch"])}
    return {"factors": state["_factors"]}


def _povm_from_version_0(state: dict[str, Any]) -> dict[str, Any]:
    if "_found" in state:  # the first release kept the Γ⁻¹ kernel's own answer
        solution = state["_found"]
        blocks = solution.indices, from_pauli(solution.effects), None, 0
        state = {**state, "_blocks": blocks, "_gamma_on_span": solution.gamma()}
    effects = _effects_from_version_0(state)
    # The first release also pickled confidences that were only cached. They are computed again.
    confidences = state.get("confidences")
    was_solved_for = state.get("strategy") == "maximum confidence" and confidences is not None
    if not was_solved_for or np.isnan(state["confidences"]).any():
        confidences = None
    return {
        **{key: state.get(key) for key in ("strategy", "options", "method", "gap", "reason")},
        "effects": effects,
        "ensemble": to_plain(state.get("ensemble")),
        "success": state.get("success_probability"),
        "confidences": confidences,
        "circuit": state.get("circuit"),
        "gamma": {
            "matrices": state.get("gamma_sectors", [state.get("_gamma_on_span")]),
            # In the first release, Γ shared the effects' subspace.
            "basis": state.get("gamma_basis", effects.get("basis")),
        },
    }


def _effects_from_version_0(state: dict[str, Any]) -> dict[str, Any]:
    if "parts" in state:
        return {
            "states": _states_from_version_0(state["power"]),
            "sectors": [_effects_from_version_0(part) for part in state["parts"]],
            "rest": state["outside"],
        }
    if "columns" in state:
        return {**state, "size": state["_size"]}
    indices, matrices, basis, rest_slot = state["_blocks"]
    return {
        "size": state["_size"],
        "indices": indices,
        "rest": indices[rest_slot],
        "matrices": matrices,
        "basis": basis,
    }


def _povm_from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    """Options were not typed, and ``noise_aware_povm`` noted its backend among them."""
    options = dict(data.get("options") or {})
    backend = options.pop("weighed_for", None)
    if "eigenvalue" in options:
        options = {"rank_tolerance": options}
    elif "max_error" in options:
        options = {"bounds": options}
    circuit = data.get("circuit")
    if circuit is not None:
        circuit = dict(zip(("steps", "outcomes", "qubits"), circuit, strict=True))
    return {**data, "options": options or None, "chosen_for": backend, "circuit": circuit}


def povm_from_version_2(data: dict[str, Any]) -> dict[str, Any]:
    """Constrained measurements and unambiguous exclusion did not record a tolerance for ranks."""
    if (
        data.get("strategy") in ("constrained", "unambiguous exclusion")
        and data.get("options") is not None
    ):
        return {**data, "options": {"rank_tolerance": None, **data["options"]}}
    return data


ENSEMBLE_FILE = Format("qiskit-qdisc ensemble", 1, {0: _ensemble_from_version_0})
POVM_FILE = Format(
    "qiskit-qdisc povm",
    3,
    {0: _povm_from_version_0, 1: _povm_from_version_1, 2: povm_from_version_2},
)
POVM_FORMAT = POVM_FILE.name
