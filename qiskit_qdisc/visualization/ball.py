"""Why the answer is optimal: Γ as the smallest ball around the states' balls."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import Array
from ..quantum_info.bloch import components
from ..solvers.minimum_error import OptimalPOVM
from .style import (
    BLUE,
    GREY,
    LITERAL,
    MAX_LABELS,
    VERMILION,
    canvas,
    label_text,
    legend_below,
    qubit_strategy,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_BALLS = 100


def plot_enclosing_ball(povm: OptimalPOVM, *, ax: Axes | None = None) -> Figure:
    """Draw Γ as the smallest ball that encloses a ball of radius pⱼ about each pⱼ·(Bloch vector).

    Its radius is the success probability, and the balls of the identified states touch it. The
    view is along the plane of the points of contact. Four such points share no plane, so some
    then lie in front of it or behind it, and appear inside the outline.

    Args:
        povm: The result of :func:`optimal_povm` for qubit states.
        ax: Axes to draw on.
    """
    if not isinstance(qubit_strategy(povm, "plot_enclosing_ball"), OptimalPOVM):
        raise TypeError(
            f"Only minimum error has this picture, not {povm.strategy}. Pass optimal_povm(states)."
        )
    figure, axes = canvas(ax, (5.4, 5.9))
    from matplotlib.patches import Circle

    radius, *centre, _ = components(*povm.gamma.flat)
    priors = povm.ensemble.priors
    arms = priors[:, None] * povm.ensemble.bloch_vectors - centre
    lengths = np.linalg.norm(arms, axis=1)
    nearest = np.argsort(-(priors + lengths), kind="stable")[:MAX_BALLS].tolist()
    shown = list(dict.fromkeys([*povm.identified, *nearest]))
    plane = _plane(arms[list(povm.identified)], arms[shown])

    axes.add_patch(Circle((0, 0), radius, fill=False, color=VERMILION, linewidth=2.5, zorder=3))
    axes.plot(0, 0, "+", color=VERMILION, markersize=10)
    off_plane = False
    labelled: list[Array] = []
    for j in shown:
        spot, named = plane @ arms[j], j in povm.identified
        style = (
            {"edgecolor": BLUE, "facecolor": BLUE + "26"}
            if named
            else {"edgecolor": GREY, "fill": False, "linestyle": "--"}
        )
        axes.add_patch(Circle(spot, priors[j], linewidth=1.2, **style))
        axes.plot(*spot, ".", color=style["edgecolor"])
        if named or len(priors) <= MAX_LABELS:
            stacked = sum(np.linalg.norm(spot - other) < 0.08 * radius for other in labelled)
            labelled.append(spot)
            text = label_text(povm.ensemble._label(j))
            axes.annotate(text, spot, (5, 5 - 16 * stacked), textcoords="offset points", **LITERAL)
        if named and lengths[j] > 1e-9:
            contact = spot * radius / lengths[j]
            off_plane |= bool(np.linalg.norm(contact) < 0.999 * radius)
            axes.plot(*np.array([(0, 0), contact]).T, color="black", linewidth=0.7, linestyle=":")
            axes.plot(*contact, "D", color="black", markersize=5, zorder=5)

    keys: list[tuple[str, dict[str, Any]]] = [
        ("Γ: radius = success", {"color": VERMILION, "linewidth": 2.5}),
        ("identified state: radius = prior", {"color": BLUE}),
    ]
    if len(povm.identified) < len(priors):
        keys.append(("never identified", {"color": GREY, "linestyle": "--"}))
    if len(povm.identified) > 1:
        contact_label = "contact, projected from 3D" if off_plane else "contact"
        keys.append(
            (contact_label, {"color": "black", "marker": "D", "markersize": 5, "linestyle": ""})
        )
    legend_below(axes, [axes.plot([], [], label=label, **style)[0] for label, style in keys], 2)
    limits = (-1.08 * radius, 1.08 * radius)
    axes.set(
        xlim=limits,
        ylim=limits,
        aspect="equal",
        title=f"The smallest enclosing ball: Tr Γ = {radius:.4f}",
    )
    axes.set_axis_off()
    return figure  # type: ignore[no-any-return]


def _plane(contacts: Array, others: Array) -> Any:
    """Two orthonormal directions that hold the first contacts, and then most of the rest."""
    directions: list[Array] = []
    for candidates in (contacts[:1], contacts, others, np.eye(3)):
        while len(directions) < 2:
            rest = candidates - sum(np.outer(candidates @ d, d) for d in directions)
            longest = rest[np.linalg.norm(rest, axis=1).argmax()]
            if np.linalg.norm(longest) < 1e-9:
                break
            directions.append(longest / np.linalg.norm(longest))
    return np.array(directions)
