"""Make panels, with all their labels, fit the axes that a user gave."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._support import warn
from .style import SLANTED, Panel

# In inches. Below these a panel gets short names and small type.
ROOMY_WIDTH, ROOMY_HEIGHT = 3.5, 2.8
LEAST_SIDE, SMALL_TYPE = 1.6, 8


def draw_within(frame: Any, panels: Sequence[Panel]) -> None:
    """One panel takes the axes themselves, and several take parts of their area."""
    from matplotlib.transforms import Bbox, TransformedBbox

    figure, area = frame.figure, frame.get_window_extent().frozen()
    cramped = (
        area.width / figure.dpi < ROOMY_WIDTH * len(panels)
        or area.height / figure.dpi < ROOMY_HEIGHT
    )
    if len(panels) == 1:
        _draw(panels[0], frame, cramped)
        _turn_crowded_labels(frame)
        if frame.get_figure(root=True).get_layout_engine() is None:
            for _ in range(3):
                frame.set_position(
                    _shrunk(
                        frame,
                        frame.get_position(original=True).transformed(figure.transSubfigure),
                        figure.bbox,
                    ).transformed(figure.transSubfigure.inverted())
                )
        return
    narrow, low = area.size / figure.dpi < LEAST_SIDE * len(panels)
    if narrow and low:
        warn("These axes are too small for two panels. Enlarge them, or choose one with panel=.")
    frame.set_axis_off()
    edges = np.cumsum([0, *(panel.width for panel in panels)]) / sum(
        panel.width for panel in panels
    )
    for panel, (left, right) in zip(panels, pairwise(edges), strict=True):
        part = Bbox.from_extents(left + 0.015 * (left > 0), 0, right - 0.015 * (right < 0.99), 1)
        if narrow and not low:
            part = Bbox.from_extents(0, 1 - part.x1, 1, 1 - part.x0)
        axes, slot = frame.inset_axes(part.bounds), part.transformed(frame.transAxes)
        # It follows the frame when a layout engine moves that.
        placed = TransformedBbox(part, frame.transAxes - figure.transSubfigure)
        axes.set_axes_locator(lambda *_, placed=placed: placed.frozen())
        _draw(panel, axes, cramped)
        for turn in range(5):
            box = _shrunk(axes, part.transformed(frame.transAxes), slot)
            part.set(box.transformed(frame.transAxes.inverted()))
            if turn in (0, 2):
                _turn_crowded_labels(axes)


def _draw(panel: Panel, axes: Any, cramped: bool) -> None:
    panel.draw(axes, cramped)
    if cramped:
        axes.tick_params(labelsize=SMALL_TYPE)
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
            text.set_fontsize(SMALL_TYPE + 1)


def _turn_crowded_labels(axes: Any) -> None:
    axes.get_tightbbox()  # places the ticks
    labels = axes.get_xticklabels()
    for turned in (SLANTED, {"rotation": 90, "ha": "center", "rotation_mode": "default"}):
        boxes = [label.get_window_extent().padded(1) for label in labels]
        if not any(first.overlaps(second) for first, second in pairwise(boxes)):
            return
        for label in labels:
            label.set(**turned)


def _shrunk(axes: Any, box: Any, slot: Any) -> Any:
    """``box`` less what the axes' labels reach out of ``slot``, but by at most a third a side."""
    reach = axes.get_tightbbox().get_points()
    excess = np.array([np.maximum(slot.p0 - reach[0], 0), np.minimum(slot.p1 - reach[1], 0)])
    return type(box)(box.get_points() + excess.clip(-box.size / 3, box.size / 3))
