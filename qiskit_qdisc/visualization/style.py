"""What all pictures share. Colour is never the only cue: markers, hatches or numbers go with it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support import import_extra
from .lettering import label_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Style: TypeAlias = dict[str, Any]

# From the Okabe-Ito palette.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
GREY, FAINT = "#666666", "#BBBBBB"
MAX_LABELS = 16
TITLE_ABOVE_LEGEND = 14

IDEAL: Style = {"marker": "s", "color": "black", "mfc": "white"}
NOISY: Style = {"marker": "^", "color": VERMILION}
EMPIRICAL: Style = {"marker": "o", "color": BLUE}
MITIGATED: Style = {"marker": "D", "color": GREY, "mfc": "white"}
IDEAL_LINE: Style = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
SLANTED: Style = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
BOUND_LINE: Style = {"color": GREEN, "linewidth": 1.2, "linestyle": "-."}


class Panel(NamedTuple):
    """One part of a result's picture."""

    draw: Callable[[Axes, bool], None]
    """Takes the axes, and whether they are cramped."""
    width: float
    """In inches, on a figure of its own."""


def canvas(
    ax: Any, size: tuple[float, float], *, foot: float = 0.65, solid: bool = False
) -> tuple[Any, Any]:
    """The figure and axes to draw on: the user's, or new ones with ``foot`` inches for a legend."""
    pyplot = import_extra("matplotlib.pyplot", "plot", "Drawing")
    if ax is None:
        # Automatic layout clips titles and legends around axes of a fixed aspect.
        figure = pyplot.figure(figsize=size, layout="none")
        figure.subplots_adjust(left=0.02, right=0.98, bottom=foot / size[1], top=1 - 0.45 / size[1])
        if "inline" in pyplot.get_backend():
            pyplot.close(figure)  # as in Qiskit: the notebook shows the returned figure, once
        return figure, figure.add_subplot(projection="3d" if solid else None)
    if not isinstance(ax, pyplot.Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    figure = ax.get_figure(root=True)
    if solid and ax.name != "3d":
        if ax.get_subplotspec() is None:
            raise ValueError('This picture needs 3D axes. Create them with projection="3d".')
        flat, ax = ax, ax.figure.add_subplot(ax.get_subplotspec(), projection="3d")
        flat.remove()
    return figure, ax


def legend_below(ax: Any, handles: list[Any], columns: int) -> None:
    """A legend under the axes, whose text may hold labels."""
    legend = ax.legend(
        handles,
        ["" for _ in handles],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=columns,
        frameon=False,
        fontsize=9,
    )
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), **label_style())


def legend_above(ax: Any, handles: list[Any]) -> None:
    """One line of first words between small axes and their title, where it covers no data."""
    words = [handle.get_label().split()[0] for handle in handles]
    spacing = {
        "columnspacing": 0.7,
        "handlelength": 1.2,
        "handletextpad": 0.3,
        "borderaxespad": 0,
        "borderpad": 0.1,
    }
    ax.legend(
        handles,
        words,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=4,
        frameon=False,
        fontsize=7,
        **spacing,
    )


def picture_formats() -> set[str]:
    """The file endings that Matplotlib can write without further programs."""
    bases = import_extra("matplotlib.backend_bases", "plot", "Drawing")
    return set(bases.FigureCanvasBase.get_supported_filetypes()) - {"pgf"}


def draw_points(
    axes: Axes,
    places: ArrayLike,
    values: ArrayLike,
    intervals: ArrayLike | None,
    style: Mapping[str, Any],
) -> Any:
    """Markers, with error bars from the ends of their ``intervals``."""
    bars = None if intervals is None else abs(np.transpose(intervals) - np.asarray(values))
    return axes.errorbar(
        places, values, bars, **{"linestyle": "", "capsize": 3, "markersize": 6, **style}
    )
