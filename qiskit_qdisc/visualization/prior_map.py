"""``plot_prior_map``: the minimum-error measurement of three states, for all their priors.

The priors (p₀, p₁, p₂) fill a triangle. The problem is solved at every point of a triangular grid,
and the triangle is coloured by which states the optimum identifies, that is, ever answers.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._support import ACCURACY, BoolArray, Progress, RealArray, whole_number
from ..quantum_info import Ensemble, StatesLike, as_ensemble
from ..solvers import compiled_rows
from ..strategies import optimal_batch, optimal_povm
from .style import open_canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Row j is the corner at which state j is certain.
CORNERS = np.array([[0.5, np.sqrt(3) / 2], [0, 0], [1, 0]])
MAX_RESOLUTION = 2000

# The grid is moved inwards by this share of a step. On an edge a prior is zero, which makes ties
# that belong to no region.
EDGE_OFFSET = 1e-3

# The colour and the hatch of the region in which just these states are identified. Darker means
# more states, and the hatch tells regions apart without colour.
REGIONS = {
    (0,): ("#FFFFFF", ".."),
    (1,): ("#F7F3C6", "oo"),
    (2,): ("#EEEEEE", "++"),
    (0, 1): ("#BFE1F6", "///"),
    (0, 2): ("#F7D999", "\\\\\\"),
    (1, 2): ("#A6DDCC", "|||"),
    (0, 1, 2): ("#D55E00", None),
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
        states: Three states, in any accepted form. Any priors that they have are not used.
        ax: Axes to draw on.
        resolution: Steps along each side. By default 600 for qubits (100 without numba), and 30
            for larger states, each of whose points is a call of the general solver.
        typeset: Draw what stands between dollar signs in a label as mathematics. A label that does
            not parse stays as it is.

    Returns:
        The Matplotlib figure, which is that of ``ax`` if it was given.

    Raises:
        ValueError: If there are not three states, or ``resolution`` is not from 2 to 2000.
        ImportError: If Matplotlib, from the ``plot`` extra, is not installed.

    Example:
        >>> figure = plot_prior_map(library.trine(), resolution=20)
        >>> figure.axes[0].get_title()
        'The optimal measurement for all priors'
    """
    ensemble = as_ensemble(states)
    if len(ensemble) != 3:
        raise ValueError(
            f"plot_prior_map needs exactly three states, not {len(ensemble)}. "
            "For other numbers, sweep the priors with optimal_batch."
        )
    if resolution is not None and whole_number(resolution, "resolution", least=2) > MAX_RESOLUTION:
        raise ValueError(f"resolution={resolution} is above the limit of {MAX_RESOLUTION}.")
    canvas = open_canvas(ax, typeset, (6.0, 6.4), legend_height=1.0)
    axes = canvas.axes
    from matplotlib.patches import Patch, Polygon

    # Matplotlib's contours need a square grid, so the half outside the triangle is filled with NaN.
    steps = int(resolution or _default_resolution(ensemble))
    i, j = np.indices((steps + 1, steps + 1))
    grid = np.stack([i, j, steps - i - j], axis=-1)  # the priors, in steps
    inside = grid[..., 2] >= 0
    x, y = np.moveaxis(grid / steps @ CORNERS, -1, 0)
    success, identified = _solve(ensemble, (grid[inside] + EDGE_OFFSET) / (steps + 3 * EDGE_OFFSET))
    rows = inside.cumsum().reshape(inside.shape) - 1  # each inside point's row in those two

    labels = [canvas.label(label) for label in ensemble.labels]
    handles = []
    for subset, (colour, hatch) in REGIONS.items():
        region = (identified == np.isin(range(3), subset)).all(axis=1)
        if region.any():
            heights = np.where(inside, region[rows], np.nan)
            filled = axes.contourf(x, y, heights, [0.5, 1.5], colors=[colour], hatches=[hatch])
            filled.set(edgecolor="#00000028", linewidth=0.6)
            verb = "identifies" if len(subset) > 1 else "guesses"
            entry = f"{verb} {', '.join(labels[state] for state in subset)} ({region.mean():.0%})"
            handles.append(Patch(facecolor=colour, edgecolor="#00000060", hatch=hatch, label=entry))
    if np.ptp(success) > ACCURACY:  # a constant has no contours
        contours = axes.contour(
            x, y, np.where(inside, success[rows], np.nan), 7, colors="black", linewidths=0.8
        )
        for number in axes.clabel(contours, fontsize=8):
            number.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.9})
        handles += axes.plot([], [], color="black", linewidth=0.8, label="success probability")

    axes.add_patch(Polygon(CORNERS, fill=False, linewidth=1.2))
    for corner, label, rise, alignment in zip(
        CORNERS, labels, (10, -12, -12), ("center", "left", "right"), strict=True
    ):
        axes.annotate(
            f"p({label}) = 1",
            corner,
            (0, rise),
            textcoords="offset points",
            ha=alignment,
            va="center",
            **canvas.label_style,
        )
    # Long entries fit only in one column, for which a new figure needs more space at its foot.
    long_entries = max(len(str(handle.get_label())) for handle in handles) > 36
    if long_entries and ax is None:
        canvas.figure.subplots_adjust(bottom=0.032 * len(handles) + 0.03)
    return canvas.finish_diagram(
        handles,
        columns=1 if long_entries else 2,
        xlim=(-0.03, 1.03),
        ylim=(-0.07, 0.93),
        aspect="equal",
        title="The optimal measurement for all priors",
    )


def _default_resolution(ensemble: Ensemble) -> int:
    if ensemble.dim > 2:
        return 30  # each point is a call of the general solver
    return 600 if compiled_rows() else 100  # qubits are solved in a batch, far faster with numba


def _solve(ensemble: Ensemble, priors: RealArray) -> tuple[RealArray, BoolArray]:
    """For priors of shape (M, 3): the successes, shape (M,), and which states are identified."""
    if ensemble.dim == 2:
        batch = optimal_batch(ensemble, priors)
        return batch.success_probability, batch.identified
    povms = []
    with Progress("plot_prior_map", len(priors)) as progress:
        for row in priors:
            povms.append(optimal_povm(ensemble, row))
            progress.advance()
    identified = np.array([np.isin(range(3), povm.identified) for povm in povms])
    return np.array([povm.success_probability for povm in povms]), identified
