"""Any result, as one or two panels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..results import ExperimentResult, SweepResult, TomographyResult
from .experiment_plot import experiment_panels
from .style import Panel, canvas
from .sweep_plot import sweep_panels
from .tomography_plot import tomography_panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_result(
    result: ExperimentResult | SweepResult | TomographyResult, *, ax: Axes | None = None
) -> Figure:
    """Draw what was measured against what was predicted. Error bars are 95 % intervals.

    An experiment shows its success beside the confusion matrix. A parallel run shows every copy,
    and a strategy with an inconclusive answer each rate's distance from its ideal value. A sweep
    shows its curves, and a tomography the measured effects over the ideal ones.

    Args:
        result: From ``run``, :func:`analyze` or a file.
        ax: Axes whose area the panels share.
    """
    panels = list(_panels(result).values())
    widths = np.array([panel.width for panel in panels])
    figure, frame = canvas(ax, (widths.sum() + 0.8 * len(panels), 4.6))
    cramped = ax is not None and frame.get_window_extent().width / figure.dpi < 3.5 * len(panels)
    if ax is None:
        frame.remove()
        figure.set_layout_engine("constrained")
        places = figure.subplots(1, len(panels), width_ratios=widths, squeeze=False)[0]
    elif len(panels) == 1:
        places = [frame]
    else:
        frame.set_axis_off()
        split = 0.84 * widths[0] / widths.sum()
        places = [
            frame.inset_axes((0, 0, split, 1)),
            frame.inset_axes((split + 0.16, 0, 0.84 - split, 1)),
        ]
    for panel, axes in zip(panels, places, strict=True):
        panel.draw(axes, cramped)
    return figure  # type: ignore[no-any-return]


def _panels(result: object) -> dict[str, Panel]:
    if isinstance(result, ExperimentResult):
        return experiment_panels(result)
    if isinstance(result, SweepResult):
        return sweep_panels(result)
    if isinstance(result, TomographyResult):
        return tomography_panels(result)
    raise TypeError(
        f"plot_result takes a result, not {type(result).__name__}. Pass experiment.run()."
    )
