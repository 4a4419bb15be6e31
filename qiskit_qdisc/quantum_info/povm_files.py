"""A POVM of any kind, with all that its solver knew, as a file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from .._support import (
    PathLike,
    complex_to_json,
    integers,
    own_json,
    probabilities_in,
    read_limited,
    reals,
    text,
    write_json,
)
from .certified import OptimalPOVM
from .copies_effects import CopiesEffects, CopiesOperator, plain_certificate
from .effect_stores import Certificate, EffectStore, SpanOperator
from .ensemble import Ensemble, checked
from .files import (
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
from .goals import STRATEGIES
from .povm import POVM, effect_store
from .stored_circuit import StoredCircuit
from .strategy import Measurement, StrategyPOVM, as_strategy, measurement_of

_KINDS: dict[str, type[POVM]] = {"effects": POVM, "strategy": StrategyPOVM, "optimal": OptimalPOVM}


def save_povm(povm: POVM, path: PathLike) -> None:
    kind = next(name for name, cls in reversed(_KINDS.items()) if isinstance(povm, cls))
    content: dict[str, Any] = {"format": POVM_FORMAT, "version": FILE_VERSION, "kind": kind}
    if isinstance(povm, StrategyPOVM):
        held = measurement_of(povm)
        content |= {
            "strategy": povm.strategy,
            "success": povm.success_probability,
            **{
                name: getattr(held, name)
                for name in ("method", "gap", "reason", "options", "circuit")
            },
            "confidences": None if held.confidences is None else held.confidences.tolist(),
            "ensemble": ensemble_to_json(checked(povm.ensemble)),
            "gamma": _gamma_to_json(plain_certificate(held.certificate)),
        }
    content["effects"] = effects_to_json(effect_store(povm))
    write_json(path, content, "The POVM", limited=True)


def load_povm(path: PathLike) -> POVM:
    content = own_json(read_limited(path), path, POVM_FORMAT, RESTORE)
    if content is None:
        raise ValueError(
            f"{path} is not a saved POVM. Pass a file that POVM.save wrote; states open with "
            "Ensemble.load, and a result with its own class's load."
        )
    with reading_own(content, path):
        effects, kind = effects_from_json(content["effects"]), _KINDS[content["kind"]]
        if not issubclass(kind, StrategyPOVM):
            return POVM(effects)
        ensemble = Ensemble(ensemble_from_json(content["ensemble"]))
        bare = as_strategy(POVM(effects), ensemble, STRATEGIES[content["strategy"]])
        povm = kind(_with_findings(measurement_of(bare), content))
        if not abs(bare.success_probability - povm.success_probability) < SOUND:
            raise ValueError("its effects do not achieve its success")
        if isinstance(povm, OptimalPOVM):
            _check_gamma(povm)
        return povm


def _with_findings(bare: Measurement, content: Mapping[str, Any]) -> Measurement:
    def optional(name: str, read: Callable[[Any, str], Any]) -> Any:
        return None if content[name] is None else read(content[name], name)

    return bare._replace(
        method=optional("method", text),
        reason=optional("reason", text),
        gap=optional("gap", lambda value, name: float(reals(value, name))),
        success=float(probabilities_in(content["success"], "success", ())),
        confidences=optional(
            "confidences", lambda value, name: probabilities_in(value, name, (len(bare.ensemble),))
        ),
        options=optional("options", lambda value, _: dict(value)),
        circuit=optional("circuit", lambda value, _: _circuit_from_json(*value)),
        certificate=optional("gamma", lambda value, _: _gamma_from_json(value, bare.effects)),
    )


def _circuit_from_json(steps: Any, outcomes: Any, qubits: Any) -> StoredCircuit:
    def whole(values: Any) -> tuple[int, ...]:
        return tuple(integers(values, "circuit", (len(values),)).tolist())

    gates = tuple(
        (text(name, "a gate"), whole(on), tuple(reals(angles, "an angle").tolist()))
        for name, on, angles in steps
    )
    return StoredCircuit(gates, whole(outcomes), whole(qubits))


def _gamma_to_json(plain: Mapping[str, Any]) -> dict[str, Any] | None:
    if not plain:
        return None
    basis = plain.get("gamma_basis")
    matrices = plain.get("gamma_sectors") or [plain["_gamma_on_span"]]
    return {
        "matrices": list(map(complex_to_json, matrices)),
        "basis": None if basis is None else complex_to_json(basis),
    }


def _gamma_from_json(content: Mapping[str, Any], effects: EffectStore) -> Certificate:
    matrices = [array_from_json(matrix, "gamma", 2) for matrix in content["matrices"]]
    if isinstance(effects, CopiesEffects):
        return CopiesOperator(effects.reduction, matrices)
    basis = content["basis"] and array_from_json(content["basis"], "gamma", 2)
    return SpanOperator(matrices[0], basis)


def _check_gamma(povm: OptimalPOVM) -> None:
    gamma = measurement_of(povm).certificate
    matrices = (
        gamma.matrices if isinstance(gamma, CopiesOperator) else [cast(SpanOperator, gamma).matrix]
    )
    if (
        not abs(sum(np.trace(m).real for m in matrices) - povm.success_probability - povm.gap)
        < SOUND
    ):
        raise ValueError("its Γ does not prove its success")
