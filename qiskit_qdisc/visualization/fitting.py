"""Make the panels of a result, with all their labels, fit the axes that a user gave.

Matplotlib's layout engines arrange the axes of a figure, but not insets within one of them. So each
panel is drawn, the overhang of its labels is measured, and its axes are shrunk by that much. This
is repeated a few times, because smaller axes get other ticks.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._support import warn
from .style import SLANTED, Canvas, Panel

# Width and height in inches. A panel that has less of either gets short names and small type.
COMFORTABLE_SIZE = np.array([3.5, 2.8])
# In inches for each panel. Panels that would be narrower side by side are stacked instead, if
# the axes are tall enough.
MIN_SIDE = 1.6
# Half the gap between two panels, as a share of the user's axes.
HALF_GAP = 0.015


def draw_within(canvas: Canvas, panels: list[Panel], result: object) -> None:
    """Draw one panel on the canvas's axes themselves, or several on insets that share them."""
    frame = canvas.axes
    inches = frame.get_window_extent().size / frame.figure.dpi
    canvas = replace(canvas, cramped=any(inches < COMFORTABLE_SIZE * [len(panels), 1]))
    if len(panels) == 1:
        _draw(canvas, panels[0], result)
        _rotate_crowded_labels(frame)
        # The labels may leave the axes but not the figure. A layout engine sees to that by itself.
        if canvas.figure.get_layout_engine() is None:
            for _ in range(3):
                box = frame.get_position(original=True)
                frame.set_position(
                    _shrunk(frame, box, frame.figure.transSubfigure, frame.figure.bbox)
                )
        return

    from matplotlib.transforms import Bbox, TransformedBbox

    too_narrow, too_low = inches < MIN_SIDE * len(panels)
    if too_narrow and too_low:
        warn("These axes are too small for two panels. Enlarge them, or choose one with panel=.")
    frame.set_axis_off()
    widths = [panel.width for panel in panels]
    borders = np.cumsum(widths)[:-1] / sum(widths)
    for panel, start, end in zip(
        panels, [0, *(borders + HALF_GAP)], [*(borders - HALF_GAP), 1], strict=True
    ):
        # The box is in shares of the frame. It will shrink until the labels fit its first size.
        if too_narrow and not too_low:
            box = Bbox.from_extents(0, 1 - end, 1, 1 - start)
        else:
            box = Bbox.from_extents(start, 0, end, 1)
        limits = box.transformed(frame.transAxes)
        inset = frame.inset_axes(box.bounds)
        # This position follows changes to the box, and to the frame when a layout engine moves it.
        position = TransformedBbox(box, frame.transAxes - frame.figure.transSubfigure)
        inset.set_axes_locator(lambda *_, position=position: position.frozen())
        _draw(replace(canvas, axes=inset), panel, result)
        for step in range(5):
            box.set(_shrunk(inset, box, frame.transAxes, limits))
            # Shrinking crowds the labels, and rotated labels need further steps of shrinking.
            if step in (0, 2):
                _rotate_crowded_labels(inset)


def _draw(canvas: Canvas, panel: Panel, result: object) -> None:
    panel.draw(canvas, result)
    if canvas.cramped:
        canvas.axes.tick_params(labelsize=8)
        for text in (canvas.axes.title, canvas.axes.xaxis.label, canvas.axes.yaxis.label):
            text.set_fontsize(9)


def _rotate_crowded_labels(axes: Any) -> None:
    """Slant the labels of the x axis if they overlap, and set them vertically if they still do."""
    axes.get_tightbbox()  # places the ticks
    labels = axes.get_xticklabels()
    for style in (SLANTED, {"rotation": 90, "ha": "center", "rotation_mode": "default"}):
        boxes = [label.get_window_extent().padded(1) for label in labels]
        if any(first.overlaps(second) for first, second in pairwise(boxes)):
            for label in labels:
                label.set(**style)


def _shrunk(axes: Any, box: Any, to_pixels: Any, limits: Any) -> Any:
    """Move each side of ``box`` inwards by as much as the labels overhang ``limits`` there.

    Args:
        axes: The axes whose labels are measured.
        box: Their position.
        to_pixels: The transform from the coordinates of ``box`` and of the result to pixels.
        limits: The area that the labels should stay in, in pixels.
    """
    box = box.transformed(to_pixels)
    extent = axes.get_tightbbox()
    shifts = np.array([np.maximum(limits.p0 - extent.p0, 0), np.minimum(limits.p1 - extent.p1, 0)])
    # No side moves by more than a third, so that the axes never vanish.
    corners = box.get_points() + shifts.clip(-box.size / 3, box.size / 3)
    return type(box)(corners).transformed(to_pixels.inverted())
