"""How a result is printed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._support import MAX_ROWS, Report, Table, counted, fixed, remote_id
from ..quantum_info import effect_store, measurement_of
from ..strategies import optimal_povm
from .bounds import Bound
from .counts_data import AGREEMENT_SIGMAS, CountsData, Estimate
from .design import USERS_GATES
from .provenance import Provenance, counts_data_of
from .statistics import Z95

MAX_COLUMNS = 10
# The p-value below which a test is said to fail.
SIGNIFICANT = 0.01

if TYPE_CHECKING:
    from .result import ExperimentResult


def summarize(result: ExperimentResult, evidence: CountsData) -> Report:
    """The report of an ``ExperimentResult``."""
    povm, copies = result.povm, len(result.qubits)
    report: Report = [
        f"{measurement_of(povm).strategy.title} experiment {place_of(result)}: "
        f"success {result.empirical:.4f}, predicted {result.predicted:.4f}",
        Table((), _success_rows(result, evidence)),
        _verdict(result, evidence),
        *_explanation(result, evidence),
        *table_tests(result),
        *_advantage(result, evidence),
    ]
    if evidence.measurement.abstains:
        report += ["Rates", estimates_table("rate", list(result.rates.items()))]
    if evidence.measurement.strategy.aims_at_confidence:
        labels, confidences = result.ensemble.labels, result.confidences
        named = [(labels[k], confidences[k]) for k in povm.identified]
        report += ["Confidences", estimates_table("answer", named)]
    report += [
        "Confusion matrix: rows are the states sent, columns the answers",
        _confusion(result),
    ]
    if copies > 1:
        per_copy = [(str(copy.qubits[0]), copy.rates["success"]) for copy in result.per_copy]
        report += ["Success of each copy", estimates_table("qubits", per_copy)]
    return [*report, footer(result)]


def place_of(result: Provenance) -> str:
    """Where it ran, for a title."""
    return f"on {result.backend}" if result.qubits[0] else f"with {result.backend}"


def footer(result: Provenance, rows: int | None = None) -> str:
    """How much was measured, where, and by whose gates the states were prepared."""
    design = counts_data_of(result).design
    if not design.width:
        return (
            f"{counted(int(result.counts.sum()), 'event')} for {counted(design.shape[1], 'state')}"
        )
    copies, own = len(result.qubits), design.prepared_by == USERS_GATES
    where = f"qubits {result.qubits[0]}" if copies == 1 else f"{copies} parallel copies"
    whose = "your" if own else "qdisc's"
    job = f", job {result.job_id}" if remote_id(result.job_id) else ""
    return (
        f"{counted(result.shots or 0, 'shot')} for each of "
        f"{counted(rows or design.shape[1], 'state' if own else 'pure state')}, "
        f"prepared by {whose} gates, {where}{job}"
    )


def table_tests(result: Provenance) -> list[str]:
    """What the p-values say."""
    lines = []
    if (fit := result.table_p_value) is not None:
        verb = "does NOT fit" if fit < SIGNIFICANT else "fits"
        lines.append(f"The whole table of answers {verb} the prediction ({_p(fit)}).")
    if (drift := result.drift_p_value) is not None and drift < SIGNIFICANT:
        lines.append(
            f"The device DRIFTED: early and late shots differ ({_p(drift)}). "
            "The intervals cover shot noise only."
        )
    elif drift is not None:
        lines.append(f"Early and late shots are alike ({_p(drift)}).")
    return [" ".join(lines)] if lines and "DRIFTED" not in lines[-1] else lines


def _p(value: float) -> str:
    return f"p = {value:.2g}" if value >= 1e-4 else "p < 0.0001"


def _explanation(result: ExperimentResult, evidence: CountsData) -> Report:
    """The budget from the ideal success to the measured one, and what it points at."""
    noisy, gates, readout = result.predicted_noisy, result.gate_loss, result.readout_loss
    if noisy is None or gates is None or readout is None or evidence.recalibration is None:
        unknown = evidence.design.width and not result.agrees and noisy is None
        return ["The prediction is the ideal one: the backend told of no noise."] if unknown else []
    recalibrated, error = evidence.recalibration
    rest, spread = result.empirical - recalibrated, float(np.hypot(error, result.stderr))

    def row(name: str, change: float, sigma: float | None = None) -> tuple[str, str, str]:
        ends = [] if sigma is None else [change + side * Z95 * sigma for side in (-1, 1)]
        reach = "95 % interval " * bool(ends) + " to ".join(fixed(end, sign="+") for end in ends)
        return name, fixed(change, sign="+"), reach

    rows = [
        row("preparation and gates", -gates),
        row("readout as calibrated", -readout),
        row("readout in this job, beyond that", recalibrated - noisy, error),
        row("unexplained", rest, spread),
    ]
    ratio = (
        "" if result.loss_ratio is None else f"; {result.loss_ratio:z.2f} times the predicted loss"
    )
    report: Report = [f"From ideal to empirical{ratio}", Table((), rows)]
    if abs(recalibrated - noisy) > AGREEMENT_SIGMAS * error:
        report.append(
            f"Readout was {'worse' if recalibrated < noisy else 'better'} than its calibration "
            "said. "
            "A faulty X gate would look the same. "
            f"With the job's own readout the prediction is {fixed(recalibrated)}."
        )
    if abs(rest) > AGREEMENT_SIGMAS * spread:
        report.append(
            "Readout does not account for the difference. Suspect the gates: coherent errors and "
            "crosstalk are in no calibration. Tomography shows what was really measured."
        )
    return report


def rival_bound(result: ExperimentResult) -> Bound | None:
    """The best of simpler measurements, if the ideal one beats it."""
    bound = counts_data_of(result).bound
    return bound if bound is not None and bound.value < result.predicted - 1e-6 else None


def _advantage(result: ExperimentResult, evidence: CountsData) -> list[str]:
    if (found := rival_bound(result)) is None:
        return []
    _, rivals, bound = found
    if evidence.sigmas_above(result.predicted) > 5:
        best = optimal_povm(result.ensemble).success_probability
        if evidence.sigmas_above(best) > 5:
            return [
                f"No measurement of these states exceeds {fixed(best)}, so other states were sent."
            ]
    sigmas = evidence.sigmas_above(bound)
    if sigmas <= 0:
        return [
            f"The raw rate does not beat {fixed(bound)}, the best of {rivals} ({-sigmas:.1f}σ "
            "below)."
        ]
    weak = "" if sigmas >= AGREEMENT_SIGMAS else " That could be chance."
    return [
        f"The raw rate beats {fixed(bound)}, the best of {rivals}, by {sigmas:.1f}σ.{weak}",
        "This assumes that the states sent were as described, and that shots are independent.",
    ]


def span_text(interval: tuple[float, float]) -> str:
    """An interval in words."""
    return f"{fixed(interval[0])} to {fixed(interval[1])}"


def _success_rows(result: ExperimentResult, evidence: CountsData) -> list[tuple[str, str, str]]:
    rows = [("predicted", fixed(result.predicted), "ideal")]
    if result.predicted_noisy is not None:
        rows.append(("predicted with noise", fixed(result.predicted_noisy), ""))
    rows.append(
        ("empirical", fixed(result.empirical), f"95 % interval {span_text(result.interval)}")
    )
    if result.mitigated is not None and result.mitigated_interval is not None:
        rows.append(
            (
                "mitigated",
                fixed(result.mitigated),
                f"95 % interval {span_text(result.mitigated_interval)}",
            )
        )
        rows.append(("", "", "an estimate of the measurement's quality,"))
        rows.append(("", "", "not a single-shot success rate"))
    elif evidence.calibration_counts is not None:
        rows.append(("mitigated", "none", "a qubit's readout was too poor to correct"))
    return rows


def _verdict(result: ExperimentResult, evidence: CountsData) -> str:
    prediction = "the prediction" if result.predicted_noisy is None else "the noisy prediction"
    verb = "agrees" if result.agrees else "does NOT agree"
    sigmas, rate = evidence.worst_deviation
    distance = f"{sigmas:.1f}σ" if sigmas < 100 else "over 100σ"
    where = f" in the {rate} rate" if evidence.measurement.abstains else ""
    return (
        f"Empirical {verb} with {prediction} within shot noise "
        f"({distance} apart{where}; the limit is {AGREEMENT_SIGMAS:g}σ)."
    )


def estimates_table(subject: str, pairs: list[tuple[str, Estimate]]) -> Table:
    """A row for each named estimate."""
    noisy = any(estimate.predicted_noisy is not None for _, estimate in pairs)
    header = (subject, "predicted", *["with noise"] * noisy, "empirical", "95 % interval")
    rows = []
    for name, (predicted, predicted_noisy, empirical, interval) in pairs:
        values = (predicted, predicted_noisy, empirical) if noisy else (predicted, empirical)
        cells = ["none" if value is None or np.isnan(value) else fixed(value) for value in values]
        rows.append((name, *cells, span_text(interval)))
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
