"""A result's figures for other programs: as JSON values, and as CSV."""

from __future__ import annotations

import csv
import re
from io import StringIO
from typing import Any

from .._support import complex_to_json, escape_controls, remote_id
from ..experiment import AnyResult
from ..quantum_info import StrategyPOVM
from ..results import SweepResult, TomographyResult, effect_names


def solution_figures(povm: StrategyPOVM) -> dict[str, Any]:
    """What is known without an experiment, at any size."""
    names = (
        "strategy",
        "success_probability",
        "error_probability",
        "inconclusive_probability",
        "identified",
        "gap",
    )
    return {
        "labels": povm.ensemble.labels,
        "priors": povm.ensemble.priors.tolist(),
        **{name: getattr(povm, name) for name in names},
    }


def figures_of(result: AnyResult, povm: StrategyPOVM | None) -> dict[str, Any]:
    if isinstance(result, SweepResult):
        return result.to_dict()
    if isinstance(result, TomographyResult):
        measured = result.measured_povm
        return {
            "probes": result.probes.labels,
            "frequencies": result.frequencies.tolist(),
            "predicted": result.predicted.tolist(),
            "measured_povm": measured and complex_to_json(measured.effects),
            **{
                name: getattr(result, name) for name in ("fidelity", "fidelity_interval", "backend")
            },
        }
    povm = povm or result.povm
    names = (
        *("backend", "qubits", "job_id", "predicted", "predicted_noisy", "empirical", "stderr"),
        *("interval", "agrees", "gate_loss", "readout_loss", "mitigated", "mitigated_interval"),
        *("predicted_recalibrated", "loss_ratio", "table_p_value", "drift_p_value"),
        *("projective_bound", "shots"),
    )
    figures = {name: getattr(result, name) for name in names}
    figures["job_id"] = remote_id(result.job_id)
    return {
        **solution_figures(povm),
        "effects": complex_to_json(povm.effects),
        **figures,
        "confusion": result.confusion.tolist(),
    }


def as_csv(result: AnyResult | StrategyPOVM) -> str:
    """A row for each state of an experiment, point of a sweep, or probe of a tomography."""
    columns: list[tuple[str, Any]]
    if isinstance(result, SweepResult):
        columns = list(result.to_dict().items())
    elif isinstance(result, TomographyResult):
        names, count = effect_names(result), len(result.probes)
        columns = [
            ("probe", result.probes.labels),
            *zip(
                (f"frequency of {name}" for name in names),
                result.frequencies.T.tolist(),
                strict=True,
            ),
            *zip(
                (f"predicted for {name}" for name in names),
                result.predicted.T.tolist(),
                strict=True,
            ),
            ("fidelity", [result.fidelity] * count),
        ]
    else:
        povm = result if isinstance(result, StrategyPOVM) else result.povm
        answers = (f"answer {label}" for label in povm.outcome_labels)
        summary = (
            {
                name: value
                for name, value in solution_figures(povm).items()
                if not isinstance(value, list | tuple)
            }
            if isinstance(result, StrategyPOVM)
            else result.to_dict()
        )
        columns = [
            ("label", result.ensemble.labels),
            ("prior", result.ensemble.priors.tolist()),
            *zip(answers, result.confusion.T.tolist(), strict=True),
            *((name, [value] * len(result.ensemble)) for name, value in summary.items()),
        ]
    titles, values = zip(*columns, strict=True)
    document = StringIO()
    csv.writer(document).writerows(map(_cell, row) for row in (titles, *zip(*values, strict=True)))
    return document.getvalue()


def _cell(value: object) -> object:
    """An apostrophe keeps a spreadsheet from taking text for a formula, also after a semicolon."""
    if not isinstance(value, str):
        return value
    return re.sub(r"(^|;)(?=[\s\"]*[-=+@])", r"\1'", escape_controls(value))
