"""What all pictures share. Colour is never the only cue: markers, hatches or numbers go with it."""

from __future__ import annotations

from typing import Any

from .._support import import_extra, plain

# From the Okabe-Ito palette.
BLUE, VERMILION = "#0072B2", "#D55E00"
GREY, FAINT = "#666666", "#BBBBBB"
# Keeps Matplotlib from reading a user's text as mathematics.
LITERAL = {"parse_math": False, "usetex": False}
MAX_LABELS = 16
MAX_LABEL_LENGTH = 24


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


def label_text(label: str) -> str:
    """A user's label, on one line and short enough to place."""
    label = plain(label)
    return label if len(label) <= MAX_LABEL_LENGTH else label[: MAX_LABEL_LENGTH - 1] + "…"


def legend_below(ax: Any, handles: list[Any], columns: int) -> None:
    """A legend under the axes, with its text taken literally."""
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
        text.set(text=handle.get_label(), **LITERAL)


def picture_formats() -> set[str]:
    """The file endings that Matplotlib can write without further programs."""
    bases = import_extra("matplotlib.backend_bases", "plot", "Drawing")
    return set(bases.FigureCanvasBase.get_supported_filetypes()) - {"pgf"}
