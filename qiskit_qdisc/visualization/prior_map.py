"""The simplex of priors of three states."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import Progress, RealArray, whole_number
from ..quantum_info import Ensemble, StatesLike, as_ensemble
from ..solvers import compiled_rows, optimal_povm
from ..strategies import optimal_batch
from .lettering import label_style, label_text, lettering
from .style import canvas, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CORNERS = np.array([[0.5, np.sqrt(3) / 2], [0, 0], [1, 0]])
MAX_RESOLUTION = 2000
# By the bit mask of the identified states. Darker means more outcomes; the hatch tells them apart.
REGIONS = {
    0b001: ("#FFFFFF", ".."),
    0b010: ("#F7F3C6", "oo"),
    0b100: ("#EEEEEE", "++"),
    0b011: ("#BFE1F6", "///"),
    0b101: ("#F7D999", "\\\\\\"),
    0b110: ("#A6DDCC", "|||"),
    0b111: ("#D55E00", ""),
}


def plot_prior_map(
    states: StatesLike,
    *,
    ax: Axes | None = None,
    resolution: int | None = None,
    typeset: bool = False,
) -> Figure:
    """Chart all priors of three states: which are identified, with contours of success.

    At each corner one state is certain.

    Args:
        states: Three states, in any accepted form. Their own priors are not used.
        ax: Axes to draw on.
        resolution: Steps along each side. By default 600 for qubits (100 without numba), and 30
            for larger states, each of whose points is a call of the general solver.
        typeset: Draw what stands between dollar signs in a label as mathematics. A label that does
            not parse stays as it is.
    """
    with lettering(typeset):
        return _draw(states, ax, resolution)


def _draw(states: StatesLike, ax: Axes | None, resolution: int | None) -> Figure:
    ensemble = as_ensemble(states)
    if len(ensemble) != 3:
        raise ValueError(
            f"plot_prior_map needs exactly three states, not {len(ensemble)}. "
            "For other numbers, sweep the priors with optimal_batch."
        )
    if resolution is not None and whole_number(resolution, "resolution", least=2) > MAX_RESOLUTION:
        raise ValueError(f"resolution={resolution} is above the limit of {MAX_RESOLUTION}.")
    figure, axes = canvas(ax, (6.0, 6.4), foot=1.0)
    from matplotlib.patches import Patch, Polygon

    steps = resolution or (30 if ensemble.dim > 2 else 600 if compiled_rows() else 100)
    grid = np.indices((steps + 1, steps + 1))
    counts = np.stack([*grid, steps - grid.sum(axis=0)], axis=-1)
    inside = counts[..., 2] >= 0
    x, y = np.moveaxis(counts / steps @ CORNERS, -1, 0)
    success, masks = np.full(inside.shape, np.nan), np.zeros(inside.shape, dtype=int)
    # Just off the edges, where a zero prior would make ties that belong to no region.
    success[inside], masks[inside] = _solve(ensemble, (counts[inside] + 1e-3) / (steps + 3e-3))

    handles = []
    for mask, (colour, hatch) in REGIONS.items():
        share = np.mean(masks[inside] == mask)
        if share:
            region = np.where(inside, masks == mask, np.nan)
            filled = axes.contourf(
                x, y, region, [0.5, 1.5], colors=[colour], hatches=[hatch or None]
            )
            filled.set(edgecolor="#00000028", linewidth=0.6)
            names = ", ".join(label_text(ensemble.labels[j]) for j in range(3) if mask >> j & 1)
            label = f"{'identifies' if mask.bit_count() > 1 else 'guesses'} {names} ({share:.0%})"
            handles.append(Patch(facecolor=colour, edgecolor="#00000060", hatch=hatch, label=label))
    if np.ptp(success[inside]) > 1e-9:
        contours = axes.contour(x, y, success, 7, colors="black", linewidths=0.8)
        for number in axes.clabel(contours, fontsize=8):
            number.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.9})
        handles += axes.plot([], [], color="black", linewidth=0.8, label="success probability")
    axes.add_patch(Polygon(CORNERS, fill=False, linewidth=1.2))
    for corner, name, shift, align in zip(
        CORNERS, ensemble.labels, (10, -12, -12), ("center", "left", "right"), strict=True
    ):
        text = f"p({label_text(name)}) = 1"
        axes.annotate(
            text,
            corner,
            (0, shift),
            textcoords="offset points",
            ha=align,
            va="center",
            **label_style(),
        )
    axes.set(
        xlim=(-0.03, 1.03),
        ylim=(-0.07, 0.93),
        aspect="equal",
        title="The optimal measurement for all priors",
    )
    axes.set_axis_off()
    wordy = max(len(str(handle.get_label())) for handle in handles) > 36
    legend_below(axes, handles, 1 if wordy else 2)
    if wordy and ax is None:
        figure.subplots_adjust(bottom=0.032 * len(handles) + 0.03)
    return figure  # type: ignore[no-any-return]


def _solve(ensemble: Ensemble, priors: RealArray) -> tuple[Any, Any]:
    """For each row of priors, the success and the bit mask of the identified states."""
    if ensemble.dim == 2:
        batch = optimal_batch(ensemble, priors)
        return batch.success_probability, batch.identified @ [1, 2, 4]
    povms = []
    with Progress("plot_prior_map", len(priors)) as progress:
        for row in priors:
            povms.append(optimal_povm(ensemble, row))
            progress.advance()
    return [p.success_probability for p in povms], [
        sum(1 << j for j in p.identified) for p in povms
    ]
