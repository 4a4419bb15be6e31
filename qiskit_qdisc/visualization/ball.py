"""``plot_enclosing_ball``: why a minimum-error measurement of a qubit is optimal.

Write Γ = (a + b·σ)/2, and let state j have the prior pⱼ and the Bloch vector rⱼ. The condition
Γ ≥ pⱼρⱼ then reads a ≥ pⱼ + ‖pⱼrⱼ − b‖: the ball of radius a about b encloses the ball of radius pⱼ
about pⱼrⱼ. The optimum is the smallest such ball, and a = Tr Γ is the success probability. Only a
state whose ball touches it can be identified, that is, ever be the answer.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._support import ACCURACY, RealArray
from ..quantum_info import POVM, OptimalPOVM, StrategyPOVM, checked, components, measurement_of
from ..strategies import MINIMUM_ERROR, optimal_povm
from .style import BLUE, GREY, MAX_LABELS, VERMILION, Canvas, Style, open_canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Besides the identified states, only this many are drawn: those whose balls come nearest the rim.
MAX_BALLS = 100

# A centre that moves by less than this share of the radius moves by less than a pixel.
VISIBLE_SHIFT = 1e-3

# The plane of the picture is a least-squares fit to the identified states. The other states, and
# after them the x, y and z axes, enter with weights so small that they only break ties.
OTHER_STATES_WEIGHT = 1e-4
AXES_WEIGHTS = (3e-9, 2e-9, 1e-9)

_RIM: Style = {"color": VERMILION, "linewidth": 2.5}
_IDENTIFIED: Style = {"edgecolor": BLUE, "facecolor": BLUE + "26"}  # a translucent face
_NEVER_IDENTIFIED: Style = {"edgecolor": GREY, "fill": False, "linestyle": "--"}
_CONTACT: Style = {"color": "black", "marker": "D", "markersize": 5, "linestyle": ""}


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

    Returns:
        The Matplotlib figure, which is that of ``ax`` if it was given.

    Raises:
        TypeError: If ``povm`` is not the minimum-error measurement of its states.
        ValueError: If the states are not of one qubit.
        ImportError: If Matplotlib, from the ``plot`` extra, is not installed.

    Example:
        >>> figure = plot_enclosing_ball(optimal_povm(library.trine()))
        >>> figure.axes[0].get_title()
        'The smallest enclosing ball: Tr Γ = 0.6667'
    """
    optimum = _qubit_optimum(povm)
    canvas = open_canvas(ax, typeset, (5.4, 5.9))
    axes = canvas.axes
    priors = optimum.ensemble.priors
    radius, *centre, _ = components(*optimum.gamma.flat)
    offsets = priors[:, None] * optimum.ensemble.bloch_vectors - centre
    distances = np.linalg.norm(offsets, axis=1)
    nearest_rim = np.argsort(-(priors + distances), kind="stable")[:MAX_BALLS].tolist()
    shown = list(dict.fromkeys([*optimum.identified, *nearest_rim]))

    # Each ball takes its direction from the projection on the plane, and keeps its true distance.
    projected = offsets[shown] @ _plane(offsets[list(optimum.identified)], offsets[shown]).T
    angles = np.arctan2(projected[:, 1], projected[:, 0])
    _draw_balls(canvas, optimum, radius, dict(zip(shown, angles, strict=True)), distances)
    if np.max(distances[shown] - np.linalg.norm(projected, axis=1)) > VISIBLE_SHIFT * radius:
        axes.text(
            0,
            -1.05 * radius,
            "balls turned into one plane about the centre",
            color=GREY,
            ha="center",
            va="center",
            fontsize=8,
        )

    handles = axes.plot([], [], label="Γ: radius = success", **_RIM)
    handles += axes.plot([], [], label="identified state: radius = prior", color=BLUE)
    if len(optimum.identified) < len(priors):
        handles += axes.plot([], [], label="never identified", color=GREY, linestyle="--")
    if len(optimum.identified) > 1:
        handles += axes.plot([], [], label="contact", **_CONTACT)
    return canvas.finish_diagram(
        handles,
        columns=2,
        xlim=(-1.08 * radius, 1.08 * radius),
        ylim=(-1.08 * radius, 1.08 * radius),
        aspect="equal",
        title=f"The smallest enclosing ball: Tr Γ = {radius:.4f}",
    )


def _draw_balls(
    canvas: Canvas, povm: OptimalPOVM, radius: float, angles: dict[int, float], distances: RealArray
) -> None:
    """Draw Γ's ball about the origin, and the ball of each state j that is a key of ``angles``.

    The centre of that ball has the polar coordinates ``distances[j]`` and ``angles[j]``.
    """
    from matplotlib.patches import Circle

    axes = canvas.axes
    axes.add_patch(Circle((0, 0), radius, fill=False, zorder=3, **_RIM))
    axes.plot(0, 0, "+", color=VERMILION, markersize=10)
    labelled: list[RealArray] = []
    for j, angle in angles.items():
        direction = np.array([np.cos(angle), np.sin(angle)])
        centre = distances[j] * direction
        style = _IDENTIFIED if j in povm.identified else _NEVER_IDENTIFIED
        axes.add_patch(Circle(centre, povm.ensemble.priors[j], linewidth=1.2, **style))
        axes.plot(*centre, ".", color=style["edgecolor"])
        if j in povm.identified or len(povm.ensemble) <= MAX_LABELS:
            # The label goes one line lower for each earlier label at nearly the same place.
            line = sum(np.linalg.norm(centre - other) < 0.08 * radius for other in labelled)
            labelled.append(centre)
            axes.annotate(
                canvas.label(checked(povm.ensemble).label(j)),
                centre,
                (5, 5 - 16 * line),
                textcoords="offset points",
                **canvas.label_style,
            )
        # A ball about the origin is Γ's ball itself, and has no single point of contact.
        if j in povm.identified and distances[j] > ACCURACY:
            x, y = radius * direction
            axes.plot([0, x], [0, y], color="black", linewidth=0.7, linestyle=":")
            axes.plot(x, y, zorder=5, **_CONTACT)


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
        or optimum.success_probability > povm.success_probability + ACCURACY
    ):
        raise TypeError(
            "This picture is of the measurement with minimum error for its states, and this POVM "
            "is another. Pass optimal_povm(povm.ensemble)."
        )
    return optimum


def _plane(identified: RealArray, shown: RealArray) -> RealArray:
    """The x and y axes of the picture, shape (2, 3), given centres relative to Γ's, shape (N, 3).

    The centres of up to three identified states lie in one plane with Γ's. Four do not, so then
    the one of 200 seeded random planes is taken in which their directions are farthest apart.
    """
    if len(identified) == 4:
        from scipy.spatial.distance import pdist

        planes = map(_plane_normal_to, np.random.default_rng(0).normal(size=(200, 3)))
        return max(planes, key=lambda plane: pdist(identified @ plane.T, "cosine").min())
    rows = np.vstack([identified, OTHER_STATES_WEIGHT * shown, np.diag(AXES_WEIGHTS)])
    return _plane_normal_to(np.linalg.svd(rows, full_matrices=False).Vh[-1])


def _plane_normal_to(normal: RealArray) -> RealArray:
    """Two orthonormal axes that stay near x and y, so that similar pictures look alike."""
    normal = normal / np.linalg.norm(normal) * np.sign(normal[abs(normal).argmax()])
    # The first is the projection of the x axis, or of the y axis if x is nearly the normal.
    axis = np.eye(3)[1 if abs(normal[0]) > 0.9 else 0]
    first = axis - normal * (axis @ normal)
    return np.asarray(np.stack([first, np.cross(normal, first)]) / np.linalg.norm(first))
