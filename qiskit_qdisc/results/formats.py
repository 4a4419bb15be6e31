"""The format of saved results and submitted jobs, and the migrations from its older versions.

docs/format.md describes the newest layout. A migration takes one point of a result: a dict with
its "design" and, in a file, its counts. Keys in this file are history, and must not follow a
renaming.
"""

from typing import Any

from .._support import Format, amplitudes, to_plain
from ..quantum_info import POVM, Ensemble, povm_from_version_2

EXPERIMENT, SWEEP, TOMOGRAPHY = "experiment", "sweep", "tomography"


def _from_version_2(point: dict[str, Any]) -> dict[str, Any]:
    """Version 2 held the states and effects as bare matrices, and of the strategy only its name."""
    old = point["design"]
    states, measurement = old["ensemble"], old["povm"]
    matrices = amplitudes(states["matrices"], "matrices", axes=3)
    ensemble = to_plain(Ensemble(matrices, list(states["priors"]), labels=list(states["labels"])))
    effects = {
        "size": measurement["size"],
        "indices": measurement["indices"],
        "rest": measurement["indices"][0],
        "matrices": POVM(amplitudes(measurement["effects"], "effects", axes=3)).effects,
        "basis": None,
    }
    is_scored = measurement["strategy"] is not None
    unrecorded = (
        "options",
        "success",
        "method",
        "gap",
        "reason",
        "chosen_for",
        "confidences",
        "circuit",
    )
    povm = {
        **dict.fromkeys(unrecorded),
        "kind": "strategy" if is_scored else "effects",
        "strategy": measurement["strategy"],
        "ensemble": ensemble,
        "effects": effects,
    }
    # Counts from elsewhere, and results that began in version 1, left these entries out.
    optional = dict.fromkeys(("circuits", "before_readout", "readout_errors", "calibration_flips"))
    design = {
        **dict.fromkeys(("shots", "seed", "calibration", "created")),
        "prepared_by": "qiskit_qdisc",
        **old,
        "povm": povm,
        "probes": None if is_scored else ensemble,
        "effect_labels": measurement.get("labels"),
        "preparations": {"kets": None, **old["preparations"]},
        "replicas": [{**optional, **replica} for replica in old["copies"]],
        "circuits": _circuits_from_version_2(old.get("circuits")),
    }
    return {"early_counts": None, **point, "design": design}


def _circuits_from_version_2(circuits: Any) -> Any:
    """Only a delay had the fourth entry, its unit."""
    if circuits is None:
        return None
    return [
        [{**record, "steps": [[*step, None][:4] for step in record["steps"]]} for record in records]
        for records in circuits
    ]


def _from_version_3(point: dict[str, Any]) -> dict[str, Any]:
    """Version 3 held a POVM of version 2, and recorded no lost trials and no provider's changes."""
    old = point["design"]
    # IonQ's server chooses the qubits and merges gates. No other provider is known by its name.
    is_as_built = not old["backend"].startswith("ionq")
    design = {
        **old,
        "povm": povm_from_version_2(old["povm"]),
        "placed": is_as_built,
        "qubit_names": None,
        "fixed_measurement": is_as_built,
    }
    return {**point, "design": design, "lost": None}


RESULT_FILE = Format(
    "qiskit-qdisc result",
    4,
    # Version 2 only added entries, each of which it could also leave out.
    {1: dict, 2: _from_version_2, 3: _from_version_3},
    "Restore it, or analyse the job again from its id.",
)
RESULT_FORMAT = RESULT_FILE.name
