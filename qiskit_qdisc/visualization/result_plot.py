"""``plot_result``: choose the panels for a kind of result, and lay them out."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..results import ExperimentResult, SweepResult, TomographyResult
from .experiment_plot import experiment_panels
from .fitting import draw_within
from .style import Panel, open_canvas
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

    An experiment shows its success beside the confusion matrix. A parallel run shows every group
    of qubits. With an inconclusive answer, the plot shows how far the success, error and
    inconclusive rates are from their ideal values.
    A sweep shows its success, and a tomography the measured effects over the ideal ones.

    Args:
        result: From ``run``, :func:`analyze` or a file.
        ax: Axes to draw on. Two panels divide their area between them.
        panel: One panel alone: ``"success"`` or ``"confusion"``; of a sweep ``"success"``,
            ``"error"`` or ``"inconclusive"``; of a tomography ``"effects"`` or ``"frequencies"``.
        typeset: Draw what stands between dollar signs in a label as mathematics. A label that does
            not parse stays as it is.

    Returns:
        The Matplotlib figure, which is that of ``ax`` if it was given.

    Raises:
        TypeError: If ``result`` is not a result.
        ValueError: If it has no such ``panel``.
        ImportError: If Matplotlib, from the ``plot`` extra, is not installed.

    Example:
        >>> result = Experiment(optimal_povm(["0", "+"]), seed=1).run()
        >>> plot_result(result, panel="confusion").axes[0].get_title()
        'Confusion matrix'
    """
    available = _panels(result)
    if panel is None and isinstance(result, SweepResult):
        panel = "success"
    panels = [chosen for name, chosen in available.items() if panel in (None, name)]
    if not panels:
        raise ValueError(
            f"This result has no panel {panel!r}. Choose from {', '.join(map(repr, available))}."
        )
    widths = [chosen.width for chosen in panels]
    canvas = open_canvas(ax, typeset, (sum(widths) + 0.8 * len(panels), 4.6))
    if ax is not None:
        draw_within(canvas, panels, result)
    else:
        # On a new figure each panel gets a subplot, and Matplotlib arranges them.
        canvas.axes.remove()
        canvas.figure.set_layout_engine("constrained")
        subplots = canvas.figure.subplots(1, len(panels), width_ratios=widths, squeeze=False)[0]
        for chosen, axes in zip(panels, subplots, strict=True):
            chosen.draw(replace(canvas, axes=axes), result)
    return canvas.figure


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
