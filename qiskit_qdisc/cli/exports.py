"""What --json and --csv write: the numbers of a result, or of a POVM that was not run."""

import csv
import re
from collections.abc import Sequence
from io import StringIO
from typing import Any

from .._support import RealArray, complex_to_json, escape_controls, remote_id
from ..experiment import AnyResult
from ..quantum_info import StrategyPOVM
from ..results import SweepResult, TomographyResult, effect_names

# The attributes that are written under their names: of a strategy's POVM, and of the results of an
# experiment and of a tomography.
_POVM_FIELDS = (
    "strategy",
    "success_probability",
    "error_probability",
    "inconclusive_probability",
    "identified",
    "gap",
)
_EXPERIMENT_FIELDS = (
    "backend",
    "qubits",
    "job_id",
    "predicted",
    "predicted_noisy",
    "empirical",
    "stderr",
    "interval",
    "agrees",
    "gate_loss",
    "readout_loss",
    "mitigated",
    "mitigated_interval",
    "predicted_recalibrated",
    "loss_ratio",
    "table_p_value",
    "drift_p_value",
    "projective_bound",
    "shots",
    "efficiency",
)
_TOMOGRAPHY_FIELDS = ("fidelity", "fidelity_interval", "backend")


def json_values(subject: AnyResult | StrategyPOVM, povm: StrategyPOVM | None) -> dict[str, Any]:
    """The object that --json prints. ``povm`` is the one that was just solved, if there is one."""
    if isinstance(subject, StrategyPOVM):
        return {
            "labels": subject.ensemble.labels,
            "priors": subject.ensemble.priors.tolist(),
            **_attributes(subject, _POVM_FIELDS),
        }
    if isinstance(subject, SweepResult):
        return subject.to_dict()
    if isinstance(subject, TomographyResult):
        return {
            "probes": subject.probes.labels,
            "frequencies": subject.frequencies.tolist(),
            "predicted": subject.predicted.tolist(),
            "measured_povm": subject.measured_povm
            and complex_to_json(subject.measured_povm.effects),
            **_attributes(subject, _TOMOGRAPHY_FIELDS),
        }
    povm = povm or subject.povm
    return {
        **json_values(povm, None),
        "effects": complex_to_json(povm.effects),
        **_attributes(subject, _EXPERIMENT_FIELDS),
        "job_id": remote_id(subject.job_id),  # null for a local simulation
        "confusion": subject.confusion.tolist(),
    }


def csv_text(subject: AnyResult | StrategyPOVM) -> str:
    """A row for each point of a sweep, each probe of a tomography, or else each state."""
    # Pairs of a title and cells. They are not a dict, because users' labels can repeat.
    columns: list[tuple[str, Any]]
    if isinstance(subject, SweepResult):
        columns = list(subject.to_dict().items())
    elif isinstance(subject, TomographyResult):
        columns = [
            ("probe", subject.probes.labels),
            *_columns("frequency of", effect_names(subject), subject.frequencies),
            *_columns("predicted for", effect_names(subject), subject.predicted),
            ("fidelity", [subject.fidelity] * len(subject.probes)),
        ]
    else:
        if isinstance(subject, StrategyPOVM):
            answers = subject.outcome_labels
            summary = _attributes(subject, [name for name in _POVM_FIELDS if name != "identified"])
        else:
            answers = subject.povm.outcome_labels
            summary = subject.to_dict()
        columns = [
            ("label", subject.ensemble.labels),
            ("prior", subject.ensemble.priors.tolist()),
            *_columns("answer", answers, subject.confusion),
            *((name, [value] * len(subject.ensemble)) for name, value in summary.items()),
        ]
    rows = zip(*([title, *cells] for title, cells in columns), strict=True)
    document = StringIO()
    csv.writer(document).writerows(map(_cell, row) for row in rows)
    return document.getvalue()


def _attributes(subject: object, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(subject, name) for name in names}


def _columns(prefix: str, names: Sequence[str], table: RealArray) -> list[tuple[str, Any]]:
    return [
        (f"{prefix} {name}", cells) for name, cells in zip(names, table.T.tolist(), strict=True)
    ]


def _cell(value: object) -> object:
    # A spreadsheet takes text that begins with - = + or @ for a formula, unless an apostrophe comes
    # first. Some split cells at semicolons, so the same holds after each of those.
    if not isinstance(value, str):
        return value
    return re.sub(r"(^|;)(?=[\s\"]*[-=+@])", r"\1'", escape_controls(value))
