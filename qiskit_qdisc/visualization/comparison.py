"""An experiment's result against its predictions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..experiment.result import Estimate, ExperimentResult
from ..experiment.summary import answers_to_show
from .style import BLUE, GREY, LITERAL, MAX_LABELS, VERMILION, canvas, label_text, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_result(result: ExperimentResult, *, ax: Axes | None = None) -> Figure:
    """Draw the ideal, noisy and empirical success beside the confusion matrix.

    Error bars are 95 % intervals. A parallel run shows every copy, and a strategy with an
    inconclusive answer shows its other rates too.

    Args:
        result: From :meth:`Experiment.run`, :func:`analyze` or a file.
        ax: Axes whose area the two panels share.
    """
    if not isinstance(result, ExperimentResult):
        raise TypeError(
            f"plot_result takes an ExperimentResult, not {type(result).__name__}. "
            "Pass experiment.run()."
        )
    columns = _columns(result)
    widths = np.array([max(3.8, 0.26 * len(columns)), 3.8])
    figure, frame = canvas(ax, (widths.sum() + 1.6, 4.6))
    if ax is None:
        frame.remove()
        figure.set_layout_engine("constrained")
        left, right = figure.subplots(1, 2, width_ratios=widths)
    else:
        frame.set_axis_off()
        split = 0.84 * widths[0] / widths.sum()
        left, right = (
            frame.inset_axes((0, 0, split, 1)),
            frame.inset_axes((split + 0.16, 0, 0.84 - split, 1)),
        )
    _draw_comparison(left, result, columns)
    _draw_confusion(right, result)
    return figure  # type: ignore[no-any-return]


def _columns(result: ExperimentResult) -> dict[str, Estimate]:
    if len(result.qubits) > 1:
        copies = {"–".join(map(str, c.qubits[0])): c.rates["success"] for c in result.per_copy}
        return {"pooled": result.rates["success"], **copies}
    return result.rates if result.povm._has_inconclusive else {"success": result.rates["success"]}


def _draw_comparison(axes: Any, result: ExperimentResult, columns: dict[str, Estimate]) -> None:
    ideal, noisy, empirical, intervals = zip(*columns.values(), strict=True)
    parallel, places = len(result.qubits) > 1, np.arange(len(columns))
    series: list[tuple[str, Any, Any, dict[str, Any]]] = [
        ("ideal", ideal, None, {"marker": "s", "color": "black", "mfc": "white"})
    ]
    if result.predicted_noisy is not None:
        series.append(("noisy prediction", noisy, None, {"marker": "^", "color": VERMILION}))
    series.append(("empirical", empirical, intervals, {"marker": "o", "color": BLUE}))
    if len(columns) == 1 and result.mitigated is not None:
        style = {"marker": "D", "color": GREY, "mfc": "white"}
        series.append(
            ("mitigated (estimate)", [result.mitigated], [result.mitigated_interval], style)
        )

    handles = []
    if len(columns) == 1 or parallel:
        line = axes.axhline(
            result.predicted, color="black", linewidth=0.8, linestyle="--", label="ideal"
        )
        if parallel:
            handles, series = [line], series[1:]
    for index, (name, values, bounds, style) in enumerate(series):
        shift = (
            index if len(columns) == 1 else 0.25 * (index - (len(series) - 1) / 2) * (not parallel)
        )
        bars = None if bounds is None else abs(np.transpose(bounds) - values)
        drawn = axes.errorbar(
            places + shift,
            values,
            bars,
            linestyle="",
            capsize=3,
            markersize=5 if parallel else 7,
            label=name,
            **style,
        )
        handles.append(drawn)
        if len(columns) == 1:
            axes.annotate(
                f"{values[0]:.4f}",
                (shift, values[0]),
                (7, 4),
                textcoords="offset points",
                fontsize=9,
            )
        elif not parallel:
            for place, value in zip(places + shift, values, strict=True):
                axes.annotate(
                    f"{value:.3f}",
                    (place, value),
                    (0, 9),
                    textcoords="offset points",
                    ha="center",
                    rotation=90,
                    fontsize=8,
                )
            axes.set_ylim(-0.05, 1.15)
            axes.set_yticks(np.linspace(0, 1, 6))
    if len(columns) == 1:
        axes.set_xticks(range(len(series)), [name.replace(" ", "\n") for name, *_ in series])
        axes.set_xlim(-0.4, len(series) - 0.2)
    else:
        axes.set_xticks(
            places, columns, rotation=90 if parallel else 0, fontsize=8 if parallel else None
        )
        axes.set_xlim(-0.7, len(columns) - 0.3)
        legend_below(axes, handles, 3, 0.26 if parallel else 0.1)
    if parallel:
        axes.axvline(0.5, color=GREY, linewidth=0.6)
        axes.set_xlabel("qubits")
    axes.set_ylabel("probability" if "error" in columns else "success probability")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.margins(y=0.12)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(f"{label_text(result.backend)}, with 95 % intervals", **LITERAL)


def _draw_confusion(axes: Any, result: ExperimentResult) -> None:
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
        text = f"{value:.3f}" if cells <= 6 else f"{value:.2f}".removeprefix("0")
        colour = "white" if value > 0.6 else "black"
        axes.text(
            column, row, text, ha="center", va="center", color=colour, fontsize=min(10, 90 / cells)
        )
    names = [label_text(result.povm._outcome_label(k)) for k in answers]
    slanted = (
        {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        if max(map(len, names)) * len(names) > 36
        else {}
    )
    axes.set_xticks(range(len(names)), names, **slanted, **LITERAL)
    axes.set_yticks(
        range(len(matrix)), list(map(label_text, result.ensemble.labels[:MAX_LABELS])), **LITERAL
    )
    whole = matrix.shape == result.confusion.shape
    axes.set(
        xlabel="answer",
        ylabel="state sent",
        title="Confusion matrix" + ("" if whole else " (part)"),
    )
