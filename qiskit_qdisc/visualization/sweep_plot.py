"""A sweep's curves and points."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._support import RealArray
from ..results import SweepResult, counts_data_of, rival_bound
from .lettering import label_length, label_style, label_text
from .style import (
    BOUND_LINE,
    EMPIRICAL,
    IDEAL,
    NOISY,
    SLANTED,
    VERMILION,
    Panel,
    Style,
    draw_points,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def sweep_panels(result: SweepResult) -> dict[str, Panel]:
    """One panel: the ideal curve, the noisy prediction, and the measured points."""
    return {"success": Panel(partial(_draw, result), 5.6)}


def _draw(result: SweepResult, axes: Axes, cramped: bool) -> None:
    named = result.values.dtype.kind == "U"
    places = np.arange(len(result)) if named else result.values
    order = np.argsort(places, kind="stable")
    # Between names, or around a single point, there is no curve.
    apart: Style = {"linestyle": ""} if named or len(result) == 1 else {}
    curves: list[tuple[str, RealArray | None, Style]] = [
        ("ideal", result.predicted, {**IDEAL, **apart} if apart else {"color": "black"}),
        (
            "noisy prediction",
            result.predicted_noisy,
            {**NOISY, **apart} if apart else {"color": VERMILION, "linestyle": "--"},
        ),
    ]
    bounds = [counts_data_of(point).bound for point in result]
    if shown := next(filter(None, map(rival_bound, result)), None):
        values = np.array([b.value if b and b.name == shown.name else np.nan for b in bounds])
        curves.append(
            (f"{shown.name} bound", values, {**BOUND_LINE, **apart, "marker": "_" * bool(apart)})
        )
    for label, curve, style in curves:
        if curve is not None:
            axes.plot(places[order], curve[order], label=label, **style)
    style = {**EMPIRICAL, "label": "empirical, 95 % interval", "markersize": 4, "capsize": 2}
    draw_points(axes, places, result.empirical, result.interval, style)
    if named:
        names = list(map(label_text, result.values))
        slant = SLANTED if sum(map(label_length, names)) > (25 if cramped else 50) else {}
        axes.set_xticks(places, names, **slant, **label_style())
    axes.set(xlabel="" if named else "value", ylabel="success probability")
    axes.set_title(label_text(result[0].backend), **label_style())
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=8 if cramped else 9)
