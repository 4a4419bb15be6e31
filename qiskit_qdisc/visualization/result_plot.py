"""Any result, as one or two panels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..results import ExperimentResult, SweepResult, TomographyResult
from .experiment_plot import experiment_panels
from .fitting import draw_within
from .lettering import lettering
from .style import Panel, canvas
from .sweep_plot import sweep_panels
from .tomography_plot import tomography_panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_result(
    result: ExperimentResult | SweepResult | TomographyResult,
    *,
    ax: Axes | None = None,
    panel: str | None = None,
    typeset: bool = False,
) -> Figure:
    """Draw what was measured against what was predicted. Error bars are 95 % intervals.

    An experiment shows its success beside the confusion matrix. A parallel run shows every copy,
    and a strategy with an inconclusive answer each rate's distance from its ideal value. A sweep
    shows its curves, and a tomography the measured effects over the ideal ones.

    Args:
        result: From ``run``, :func:`analyze` or a file.
        ax: Axes to draw on. Two panels share their area.
        panel: One panel alone: ``"success"`` or ``"confusion"``, and of a tomography
            ``"effects"`` or ``"frequencies"``.
        typeset: Draw what stands between dollar signs in a label as mathematics. A label that does
            not parse stays as it is.
    """
    named = _panels(result)
    if panel is not None and panel not in list(named):
        raise ValueError(
            f"This result has no panel {panel!r}. Choose from {', '.join(map(repr, named))}."
        )
    panels = list(named.values()) if panel is None else [named[panel]]
    widths = np.array([one.width for one in panels])
    figure, frame = canvas(ax, (widths.sum() + 0.8 * len(panels), 4.6))
    with lettering(typeset):
        if ax is not None:
            draw_within(frame, panels)
        else:
            frame.remove()
            figure.set_layout_engine("constrained")
            places = figure.subplots(1, len(panels), width_ratios=widths, squeeze=False)[0]
            for one, axes in zip(panels, places, strict=True):
                one.draw(axes, False)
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
