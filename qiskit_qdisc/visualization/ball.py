"""Why the answer is optimal: Γ as the smallest ball around the states' balls."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import RealArray
from ..quantum_info import (
    MINIMUM_ERROR,
    POVM,
    OptimalPOVM,
    StrategyPOVM,
    checked,
    components,
    measurement_of,
)
from ..solvers import optimal_povm
from .lettering import label_style, label_text, lettering
from .style import BLUE, GREY, MAX_LABELS, VERMILION, canvas, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_BALLS = 100


def plot_enclosing_ball(
    povm: StrategyPOVM, *, ax: Axes | None = None, typeset: bool = False
) -> Figure:
    """Draw Γ as the smallest ball that encloses a ball of radius pⱼ about each pⱼ·(Bloch vector).

    Its radius is the success probability, and the balls of the identified states touch it. The
    picture is flat: a ball off its plane is turned into it about the centre, which keeps its
    distance from the rim.

    Args:
        povm: The result of :func:`optimal_povm` for qubit states.
        ax: Axes to draw on.
        typeset: Draw what stands between dollar signs in a label as mathematics. A label that does
            not parse stays as it is.
    """
    with lettering(typeset):
        return _draw(povm, ax)


def _draw(povm: StrategyPOVM, ax: Axes | None) -> Figure:
    povm = _qubit_optimum(povm)
    figure, axes = canvas(ax, (5.4, 5.9))
    from matplotlib.patches import Circle

    radius, *centre, _ = components(*povm.gamma.flat)
    priors = povm.ensemble.priors
    arms = priors[:, None] * povm.ensemble.bloch_vectors - centre
    lengths = np.linalg.norm(arms, axis=1)
    nearest = np.argsort(-(priors + lengths), kind="stable")[:MAX_BALLS].tolist()
    shown = list(dict.fromkeys([*povm.identified, *nearest]))
    plane = _plane(arms[list(povm.identified)], arms[shown])
    flat = arms[shown] @ plane.T
    turned = abs(np.linalg.norm(flat, axis=1) - lengths[shown]).max() > 1e-3 * radius
    angles = np.arctan2(flat[:, 1], flat[:, 0])

    axes.add_patch(Circle((0, 0), radius, fill=False, color=VERMILION, linewidth=2.5, zorder=3))
    axes.plot(0, 0, "+", color=VERMILION, markersize=10)
    labelled: list[RealArray] = []
    for j, heading in zip(shown, np.stack([np.cos(angles), np.sin(angles)], axis=1), strict=True):
        spot, named = lengths[j] * heading, j in povm.identified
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
            text = label_text(checked(povm.ensemble).label(j))
            axes.annotate(
                text, spot, (5, 5 - 16 * stacked), textcoords="offset points", **label_style()
            )
        if named and lengths[j] > 1e-9:
            contact = radius * heading
            axes.plot(*np.array([(0, 0), contact]).T, color="black", linewidth=0.7, linestyle=":")
            axes.plot(*contact, "D", color="black", markersize=5, zorder=5)

    keys: list[tuple[str, dict[str, Any]]] = [
        ("Γ: radius = success", {"color": VERMILION, "linewidth": 2.5}),
        ("identified state: radius = prior", {"color": BLUE}),
    ]
    if len(povm.identified) < len(priors):
        keys.append(("never identified", {"color": GREY, "linestyle": "--"}))
    if len(povm.identified) > 1:
        keys.append(
            ("contact", {"color": "black", "marker": "D", "markersize": 5, "linestyle": ""})
        )
    legend_below(axes, [axes.plot([], [], label=label, **style)[0] for label, style in keys], 2)
    limits = (-1.08 * radius, 1.08 * radius)
    axes.set(
        xlim=limits,
        ylim=limits,
        aspect="equal",
        title=f"The smallest enclosing ball: Tr Γ = {radius:.4f}",
    )
    if turned:
        axes.text(
            0,
            -1.05 * radius,
            "balls turned into one plane about the centre",
            color=GREY,
            ha="center",
            va="center",
            fontsize=8,
        )
    axes.set_axis_off()
    return figure  # type: ignore[no-any-return]


def _qubit_optimum(povm: object) -> OptimalPOVM:
    """``povm`` with its Γ. A result's POVM does not carry one, so it is solved again."""
    if not isinstance(povm, StrategyPOVM):
        kind = "a POVM without states" if isinstance(povm, POVM) else type(povm).__name__
        raise TypeError(
            f"plot_enclosing_ball takes a solver's POVM, not {kind}. Pass optimal_povm(states)."
        )
    checked(povm.ensemble).qubits("plot_enclosing_ball")
    optimum = povm if isinstance(povm, OptimalPOVM) else optimal_povm(povm.ensemble)
    if (
        measurement_of(povm).strategy != MINIMUM_ERROR
        or optimum.success_probability > povm.success_probability + 1e-9
    ):
        raise TypeError(
            "This picture is of the measurement with minimum error for its states, and this POVM "
            "is another. Pass optimal_povm(povm.ensemble)."
        )
    return optimum


def _plane(contacts: RealArray, others: RealArray) -> RealArray:
    """Two orthonormal directions in the plane of the contacts; four are spread out instead."""
    if len(contacts) == 4:
        planes = map(_across, np.random.default_rng(0).normal(size=(200, 3)))
        return max(planes, key=lambda plane: _least_angle(contacts @ plane.T))
    # The faint other rows decide only what the contacts leave open.
    rows = np.vstack([contacts, 1e-4 * others, np.diag([3e-9, 2e-9, 1e-9])])
    return _across(np.linalg.svd(rows, full_matrices=False)[2][2])


def _across(normal: RealArray) -> RealArray:
    """Axes across ``normal`` that stay near x and y, so that similar pictures look alike."""
    normal = normal / np.linalg.norm(normal) * np.sign(normal[abs(normal).argmax()])
    axis = np.eye(3)[int(abs(normal[0]) > 0.9)]
    first = axis - normal * (axis @ normal)
    directions: RealArray = np.array([first, np.cross(normal, first)]) / np.linalg.norm(first)
    return directions


def _least_angle(points: RealArray) -> float:
    return min(
        abs(float(np.angle(a * b.conjugate()))) for a, b in combinations(points @ [1, 1j], 2)
    )
