"""The layout of states and effects in our own files. What is read back is checked like input."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._support import (
    DAMAGE,
    ComplexArray,
    PathLike,
    check_version,
    complex_to_json,
    explain,
    integers,
    probabilities_in,
    reals,
    text,
)
from ..copies_effects import CopiesEffects
from ..effect_stores import BlockEffects, Blocks, EffectStore, FactorEffects
from ..linalg import dagger, squared_norms
from ..reading import MAX_STATES
from ..reduction import reduction_of
from ..state_stores import (
    MAX_COPIES,
    BlochStack,
    CheckedEnsemble,
    StateStore,
    TensorPower,
    store_of_factors,
)

ENSEMBLE_FORMAT, POVM_FORMAT, FILE_VERSION = "qiskit-qdisc ensemble", "qiskit-qdisc povm", 1
# What saved numbers may be off by, before the file counts as damaged.
SOUND = 1e-8
RESTORE = "Restore it, or save it again."


def ensemble_to_json(held: CheckedEnsemble) -> dict[str, Any]:
    return {
        "labels": held.labels,
        "priors": np.asarray(held.priors).tolist(),
        "precision": float(held.precision),
        "basis": held.basis,
        "states": _states_to_json(held.states.plain()),
    }


def ensemble_from_json(content: Mapping[str, Any]) -> CheckedEnsemble:
    states, labels = _states_from_json(content["states"]), content["labels"]
    priors = probabilities_in(content["priors"], "priors", (states.count,))
    _require(abs(priors.sum() - 1) < SOUND, "the priors do not sum to 1")
    if labels is not None:
        _require(
            isinstance(labels, list) and len(labels) == states.count,
            "labels and states differ in number",
        )
        labels = tuple(text(label, "a label") for label in labels)
    precision = float(probabilities_in(content["precision"], "precision", ()))
    basis = None if content["basis"] is None else text(content["basis"], "basis")
    return CheckedEnsemble(states, priors, labels, precision, basis)


def _states_to_json(plain: Mapping[str, Any]) -> dict[str, Any]:
    if "single" in plain:
        return {"copies": plain["copies"], "of": _states_to_json(plain["single"])}
    if "_bloch" in plain:
        return {"bloch": plain["_bloch"].T.tolist()}
    return {"factors": complex_to_json(plain["_factors"])}


def _states_from_json(content: Mapping[str, Any]) -> StateStore:
    if "copies" in content:
        copies = int(integers(content["copies"], "copies", (), MAX_COPIES + 1))
        _require(copies > 1 and "copies" not in content["of"], "its copies are unsound")
        return TensorPower(_states_from_json(content["of"]), copies)
    if "bloch" in content:
        bloch = reals(content["bloch"], "bloch")
        _require(
            bloch.shape[1:] == (3,)
            and abs(bloch).max() < 2
            and np.linalg.norm(bloch, axis=1).max() < 1 + SOUND,
            "bloch holds what is no Bloch vector",
        )
        return BlochStack(np.ascontiguousarray(bloch.T))
    factors = array_from_json(content["factors"], "factors", 3)
    _require(abs(squared_norms(factors).sum(axis=1) - 1).max() < SOUND, "a state's trace is not 1")
    return store_of_factors(factors)


def effects_to_json(effects: EffectStore) -> dict[str, Any]:
    if isinstance(effects, CopiesEffects):
        return {
            "states": _states_to_json(effects.reduction.power.plain()),
            "sectors": list(map(effects_to_json, effects.parts)),
            "rest": int(effects.outside),
        }
    if "columns" in (plain := effects.plain()):
        return {
            "size": effects.count,
            "owners": plain["owners"].tolist(),
            "rest": int(plain["rest"]),
            "columns": complex_to_json(plain["columns"]),
        }
    indices, matrices, basis, outside = plain["_blocks"]
    return {
        "size": effects.count,
        "indices": list(map(int, indices)),
        "rest": int(indices[outside]),
        "matrices": complex_to_json(matrices),
        "basis": None if basis is None else complex_to_json(basis),
    }


def effects_from_json(content: Mapping[str, Any]) -> EffectStore:
    if "sectors" in content:
        return _sectors_from_json(content)
    size = int(integers(content["size"], "size", (), MAX_STATES + 2))
    rest = int(integers(content["rest"], "rest", (), size))
    if "columns" in content:
        columns = array_from_json(content["columns"], "columns", 2)
        outcome_map = integers(content["owners"], "owners", columns.shape[1:], size)
        _require((np.diff(outcome_map) >= 0).all(), "owners are out of order")
        _require(
            not columns.size or np.linalg.norm(columns, 2) < 1 + SOUND,
            "the effects exceed the identity",
        )
        return FactorEffects(columns, outcome_map, rest, size)
    matrices = array_from_json(content["matrices"], "matrices", 3)
    indices = integers(content["indices"], "indices", matrices.shape[:1], size).tolist()
    identity, basis = np.eye(matrices.shape[1]), None
    _require(indices == sorted(set(indices)) and rest in indices, "indices are out of order")
    _require(abs(matrices - dagger(matrices)).max() < SOUND, "an effect is not Hermitian")
    _require(np.linalg.eigvalsh(matrices).min() > -SOUND, "an effect is not positive")
    _require(
        abs(matrices.sum(axis=0) - identity).max() < SOUND, "the effects do not sum to the identity"
    )
    if content["basis"] is not None:
        basis = array_from_json(content["basis"], "basis", 2)
        _require(abs(dagger(basis) @ basis - identity).max() < SOUND, "basis is not orthonormal")
    blocks = Blocks(tuple(indices), matrices, basis, indices.index(rest))
    return BlockEffects(blocks, size, len(identity if basis is None else basis))


def _sectors_from_json(content: Mapping[str, Any]) -> EffectStore:
    parts = [effects_from_json(part) for part in content["sectors"]]
    reduction = reduction_of(_states_from_json(content["states"]))
    _require(
        reduction is not None
        and [(part.count, part.dim) for part in parts]
        == [(parts[0].count, max(sector.factors.shape[1], 2)) for sector in reduction.sectors],
        "its sectors do not fit its states",
    )
    assert reduction is not None
    return CopiesEffects(
        reduction, parts, int(integers(content["rest"], "rest", (), parts[0].count))
    )


def array_from_json(parts: Mapping[str, Any], name: str, axes: int) -> ComplexArray:
    """A complex array of states or effects, whose entries are all at most 1 in size."""
    real, imag = reals(parts["real"], name), reals(parts["imag"], name)
    _require(real.ndim == axes and real.shape == imag.shape, f"{name} has the wrong shape")
    _require(
        max(abs(real).max(initial=0), abs(imag).max(initial=0)) < 2,
        f"{name} holds too large a number",
    )
    return np.asarray(real + 1j * imag)


def _require(condition: object, damage: str) -> None:
    if not condition:
        raise ValueError(damage)


@contextmanager
def reading_own(content: Mapping[str, Any], path: PathLike) -> Iterator[None]:
    """Check the version, and report whatever fails inside as damage."""
    check_version(content.get("version"), FILE_VERSION, str(path))
    try:
        yield
    except DAMAGE as damage:
        raise ValueError(f"{path} is damaged: {explain(damage)}. {RESTORE}") from None
