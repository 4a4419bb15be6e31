"""How a result is printed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._support import MAX_ROWS, Report, Table, counted, fixed, remote_id
from ..quantum_info import effect_store, measurement_of
from .evidence import AGREEMENT_SIGMAS, Estimate, Evidence

MAX_COLUMNS = 10

if TYPE_CHECKING:
    from .result import ExperimentResult


def summarize(result: ExperimentResult, evidence: Evidence) -> Report:
    """The report of an ``ExperimentResult``."""
    povm, copies = result.povm, len(result.qubits)
    where = f"qubits {result.qubits[0]}" if copies == 1 else f"{copies} parallel copies"
    report: Report = [
        f"{povm.strategy.capitalize()} experiment on {result.backend}: "
        f"success {result.empirical:.4f}, predicted {result.predicted:.4f}",
        Table((), _success_rows(result, evidence)),
        _verdict(result, evidence),
    ]
    if evidence.measurement.abstains:
        report += ["Rates", _estimates("rate", list(result.rates.items()))]
    if evidence.measurement.strategy.aims_at_confidence:
        labels, confidences = result.ensemble.labels, result.confidences
        named = [(labels[k], confidences[k]) for k in povm.identified]
        report += ["Confidences", _estimates("answer", named)]
    report += [
        "Confusion matrix: rows are the states sent, columns the answers",
        _confusion(result),
    ]
    if copies > 1:
        per_copy = [(str(copy.qubits[0]), copy.rates["success"]) for copy in result.per_copy]
        report += ["Success of each copy", _estimates("qubits", per_copy)]
    shots = counted(int(result.counts[0, 0].sum()), "shot")
    job = f", job {result.job_id}" if remote_id(result.job_id) else ""
    return [
        *report,
        f"{shots} for each of {counted(result.counts.shape[1], 'pure state')}, {where}{job}",
    ]


def _range(interval: tuple[float, float]) -> str:
    return f"{fixed(interval[0])} to {fixed(interval[1])}"


def _success_rows(result: ExperimentResult, evidence: Evidence) -> list[tuple[str, str, str]]:
    rows = [("predicted", fixed(result.predicted), "ideal")]
    if result.predicted_noisy is not None:
        assert result.gate_loss is not None
        assert result.readout_loss is not None
        losses = (
            f"preparation and gates {fixed(-result.gate_loss, sign='+')}, "
            f"readout {fixed(-result.readout_loss, sign='+')}"
        )
        rows.append(("predicted with noise", fixed(result.predicted_noisy), losses))
    rows.append(("empirical", fixed(result.empirical), f"95 % interval {_range(result.interval)}"))
    if result.mitigated is not None and result.mitigated_interval is not None:
        rows.append(
            (
                "mitigated",
                fixed(result.mitigated),
                f"95 % interval {_range(result.mitigated_interval)}",
            )
        )
        rows.append(("", "", "an estimate of the measurement's quality,"))
        rows.append(("", "", "not a single-shot success rate"))
    elif evidence.calibration is not None:
        rows.append(("mitigated", "none", "a qubit's readout was too poor to correct"))
    return rows


def _verdict(result: ExperimentResult, evidence: Evidence) -> str:
    prediction = "the prediction" if result.predicted_noisy is None else "the noisy prediction"
    verb = "agrees" if result.agrees else "does NOT agree"
    sigmas, rate = evidence.worst_deviation
    distance = f"{sigmas:.1f}σ" if sigmas < 100 else "over 100σ"
    where = f" in the {rate} rate" if evidence.measurement.abstains else ""
    return (
        f"Empirical {verb} with {prediction} within shot noise "
        f"({distance} apart{where}; the limit is {AGREEMENT_SIGMAS:g}σ)."
    )


def _estimates(subject: str, pairs: list[tuple[str, Estimate]]) -> Table:
    noisy = any(estimate.predicted_noisy is not None for _, estimate in pairs)
    header = (subject, "predicted", *["with noise"] * noisy, "empirical", "95 % interval")
    rows = []
    for name, (predicted, predicted_noisy, empirical, interval) in pairs:
        values = (predicted, predicted_noisy, empirical) if noisy else (predicted, empirical)
        cells = ["none" if value is None or np.isnan(value) else fixed(value) for value in values]
        rows.append((name, *cells, _range(interval)))
    return Table(header, rows)


def answers_to_show(result: ExperimentResult, limit: int) -> list[int]:
    """All answers if they fit, and otherwise the first of those that can be given."""
    if len(result.povm) <= limit:
        return list(range(len(result.povm)))
    return list(effect_store(result.povm).indices[:limit])


def _confusion(result: ExperimentResult) -> Table:
    povm, labels = result.povm, result.ensemble.labels
    shown = answers_to_show(result, MAX_COLUMNS)
    more = ["..."] * (len(shown) < len(povm))
    rows = [
        (label, *(fixed(value) for value in row[shown]), *more)
        for label, row in zip(labels[:MAX_ROWS], result.confusion, strict=False)
    ]
    return Table(("", *map(measurement_of(povm).outcome_label, shown), *more), rows, len(labels))
