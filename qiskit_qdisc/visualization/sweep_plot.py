"""The one panel of a sweep: predicted success as curves, and measured success as points."""

import numpy as np

from ..results import SweepResult, rival_bound
from .style import BOUND_LINE, EMPIRICAL, IDEAL, NOISY, SLANTED, VERMILION, Canvas, Style

_AS_CURVES: dict[str, Style] = {
    "ideal": {"color": "black"},
    "noisy": {"color": VERMILION, "linestyle": "--"},
    "bound": {**BOUND_LINE, "marker": ""},
}
_AS_MARKERS: dict[str, Style] = {
    "ideal": {**IDEAL, "linestyle": ""},
    "noisy": {**NOISY, "linestyle": ""},
    "bound": {**BOUND_LINE, "linestyle": "", "marker": "_"},
}


def draw_sweep(canvas: Canvas, result: SweepResult) -> None:
    axes = canvas.axes
    values_are_names = result.values.dtype.kind == "U"
    x = np.arange(len(result)) if values_are_names else result.values
    order = np.argsort(x, kind="stable")
    # Between names, or around a single point, there is no curve.
    styles = _AS_MARKERS if values_are_names or len(result) == 1 else _AS_CURVES

    axes.plot(x[order], result.predicted[order], label="ideal", **styles["ideal"])
    if result.predicted_noisy is not None:
        axes.plot(
            x[order], result.predicted_noisy[order], label="noisy prediction", **styles["noisy"]
        )
    # The best success of simpler measurements, such as projective ones, is shown if some point
    # ideally beats it. Points with another kind of bound, or none, leave a gap in that curve.
    beaten = next(filter(None, map(rival_bound, result)), None)
    if beaten is not None:
        bounds = [point._data_.bound for point in result]
        heights = np.array([b.value if b and b.name == beaten.name else np.nan for b in bounds])
        axes.plot(x[order], heights[order], label=f"{beaten.name} bound", **styles["bound"])
    canvas.points(
        x,
        result.empirical,
        result.interval,
        EMPIRICAL,
        label="empirical, 95 % interval",
        markersize=4,
        capsize=2,
    )

    canvas.frame_chart(
        canvas.label(result[0].backend), xlabel="value", ylabel="success probability"
    )
    if values_are_names:
        names = [canvas.label(value) for value in result.values]
        characters_that_fit = 25 if canvas.cramped else 50
        slant = SLANTED if sum(map(canvas.label_width, names)) > characters_that_fit else {}
        axes.set_xticks(x, names, **slant, **canvas.label_style)
        axes.set_xlabel("")
    axes.legend(frameon=False, fontsize=8 if canvas.cramped else 9)
