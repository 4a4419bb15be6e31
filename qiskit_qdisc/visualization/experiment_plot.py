"""An experiment's result against its predictions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..quantum_info import measurement_of
from ..results import Estimate, ExperimentResult, answers_to_show, rival_bound
from .lettering import label_length, label_style, label_text
from .style import (
    BOUND_LINE,
    EMPIRICAL,
    GREEN,
    GREY,
    IDEAL,
    IDEAL_LINE,
    MAX_LABELS,
    MITIGATED,
    NOISY,
    SLANTED,
    TITLE_ABOVE_LEGEND,
    Panel,
    draw_points,
    legend_above,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def experiment_panels(result: ExperimentResult) -> dict[str, Panel]:
    """The success beside its predictions, and the confusion matrix."""
    columns = _columns(result)

    def success(axes: Axes, cramped: bool) -> None:
        axes.margins(y=0.12)
        if len(columns) == 1:
            _draw_success(axes, result, cramped=cramped)
        else:
            _draw_columns(axes, result, columns, cramped=cramped)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_title(
            label_text(result.backend) + ("" if cramped else ", with 95 % intervals"),
            pad=TITLE_ABOVE_LEGEND if cramped and len(columns) > 1 else None,
            **label_style(),
        )

    return {
        "success": Panel(success, max(3.8, 0.26 * len(columns))),
        "confusion": Panel(
            lambda axes, cramped: _draw_confusion(axes, result, cramped=cramped), 3.8
        ),
    }


def _columns(result: ExperimentResult) -> list[tuple[str, Estimate]]:
    """Pairs and not a dict, because users' labels can repeat."""
    success = result.rates["success"]
    if len(result.qubits) > 1:
        copies = [("–".join(map(str, c.qubits[0])), c.rates["success"]) for c in result.per_copy]
        return [("pooled", success), *copies]
    measurement = measurement_of(result.povm)
    if not measurement.abstains:
        return [("success", success)]
    columns = list(result.rates.items())
    for k in result.povm.identified[:MAX_LABELS] if measurement.strategy.aims_at_confidence else ():
        label = label_text(result.ensemble.labels[k])
        columns.append((f"confidence in {label}", result.confidences[k]))
    return columns


def _draw_success(axes: Any, result: ExperimentResult, *, cramped: bool) -> None:
    points = [
        ("ideal", result.predicted, None, IDEAL),
        ("noisy prediction", result.predicted_noisy, None, NOISY),
        ("empirical", result.empirical, result.interval, EMPIRICAL),
        ("mitigated (estimate)", result.mitigated, result.mitigated_interval, MITIGATED),
    ]
    names: list[str] = []
    for name, value, interval, style in points:
        if value is not None:
            draw_points(axes, [len(names)], [value], interval and [interval], style)
            if not cramped:
                axes.annotate(
                    f"{value:.4f}",
                    (len(names), value),
                    (7, 4),
                    textcoords="offset points",
                    fontsize=9,
                )
            names.append(name.split()[0] if cramped else name.replace(" ", "\n"))
    axes.axhline(result.predicted, **IDEAL_LINE)
    if (bound := rival_bound(result)) is not None:
        axes.axhline(bound.value, **BOUND_LINE)
        place = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
        axes.annotate(
            f"{bound.name} bound", (0.02, bound.value), (0, 3), color=GREEN, fontsize=8, **place
        )
    axes.set_xticks(range(len(names)), names)
    axes.set(xlim=(-0.4, len(names) - 0.2), ylabel="success probability")


def _draw_columns(
    axes: Any, result: ExperimentResult, columns: list[tuple[str, Estimate]], *, cramped: bool
) -> None:
    """Copies share a scale. Different rates do not, so each is drawn as its distance from ideal."""
    parallel, places = len(result.qubits) > 1, np.arange(len(columns))
    titles, estimates = zip(*columns, strict=True)
    ideal, noisy, empirical, intervals = (
        np.array(v, dtype=float) for v in zip(*estimates, strict=True)
    )
    zero, shift = (0 * ideal, 0.0) if parallel else (ideal, 0.12)
    handles = [axes.axhline(ideal[0] - zero[0], label="ideal", **IDEAL_LINE)]
    if result.predicted_noisy is not None:
        handles.append(
            draw_points(
                axes, places - shift, noisy - zero, None, {**NOISY, "label": "noisy prediction"}
            )
        )
    handles.append(
        draw_points(
            axes,
            places + shift,
            empirical - zero,
            intervals - zero[:, None],
            {**EMPIRICAL, "label": "empirical"},
        )
    )
    if parallel and (bound := rival_bound(result)) is not None:
        handles.append(axes.axhline(bound.value, label=f"{bound.name} bound", **BOUND_LINE))
    if parallel:
        axes.set_xticks(places, titles, rotation=90, fontsize=8)
        axes.axvline(0.5, color=GREY, linewidth=0.6)
        axes.set(xlabel="qubits", ylabel="success probability")
    else:
        if cramped:
            axes.set_xticks(
                places,
                [title.replace("confidence in", "conf.") for title in titles],
                **SLANTED,
                **label_style(),
            )
        else:
            names = [
                f"{name}\nideal {value:z.3f}" for name, value in zip(titles, ideal, strict=True)
            ]
            turned = {"rotation": 90, "fontsize": 8} if len(columns) > 3 else {}
            axes.set_xticks(places, names, **turned, **label_style())
        axes.set_ylabel("rate minus ideal" if cramped else "probability minus its ideal value")
    axes.set_xlim(-0.7, len(columns) - 0.3)
    if cramped:
        legend_above(axes, handles)
    else:
        axes.margins(y=0.25)
        columns_of_legend = 2 if len(handles) > 3 else 3
        axes.legend(
            handles=handles, loc="upper center", ncols=columns_of_legend, fontsize=8, frameon=False
        )


def _draw_confusion(axes: Any, result: ExperimentResult, *, cramped: bool) -> None:
    answers = answers_to_show(result, MAX_LABELS + 1)
    matrix = result.confusion[:MAX_LABELS, answers]
    axes.imshow(
        matrix,
        cmap="Blues",
        vmin=0,
        vmax=1,
        aspect="equal" if len(matrix) <= 2 * len(answers) else "auto",
    )
    cells = max(matrix.shape)
    for (row, column), value in np.ndenumerate(matrix):
        text = (
            f"{value:.3f}" if cells <= (3 if cramped else 6) else f"{value:.2f}".removeprefix("0")
        )
        colour = "white" if value > 0.6 else "black"
        axes.text(
            column,
            row,
            text,
            ha="center",
            va="center",
            color=colour,
            fontsize=min(10, (28 if cramped else 90) / cells),
        )
    names = [label_text(measurement_of(result.povm).outcome_label(k)) for k in answers]
    axes.set_xticks(range(len(names)), names, **label_style())
    for tick, name in zip(axes.get_xticklabels(), names, strict=True):
        if label_length(name) > max(3, (12 if cramped else 36) / len(names)):
            tick.set(**SLANTED)
    axes.set_yticks(
        range(len(matrix)),
        list(map(label_text, result.ensemble.labels[:MAX_LABELS])),
        **label_style(),
    )
    whole = matrix.shape == result.confusion.shape
    axes.set(
        xlabel="answer",
        ylabel="state sent",
        title="Confusion matrix" + ("" if whole else " (part)"),
    )
