"""States and measurement on the Bloch sphere."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import RealArray
from ..quantum_info import (
    POVM,
    Ensemble,
    StrategyPOVM,
    checked,
    effect_store,
    measurement_of,
    stacked_components,
)
from .lettering import label_length, label_style, label_text, lettering
from .style import BLUE, FAINT, GREY, MAX_LABELS, VERMILION, canvas, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_DRAWN = 5000


def plot_bloch(povm: POVM | Ensemble, *, ax: Axes | None = None, typeset: bool = False) -> Figure:
    """Draw a qubit measurement, and the states that it was made for, on the Bloch sphere.

    A state's area is proportional to its prior, and it is hollow if it is never the answer. An
    effect w + m·σ is an arrow along m of length 2|m|, which is its trace if its rank is one.

    Args:
        povm: A measurement of one qubit, or an :class:`Ensemble` to draw its states alone.
        ax: Axes to draw on. Flat ones are replaced by 3D ones in the same place.
        typeset: Draw what stands between dollar signs in a label as mathematics. A label that does
            not parse stays as it is.
    """
    with lettering(typeset):
        return _draw(povm, ax)


def _draw(povm: POVM | Ensemble, ax: Axes | None) -> Figure:
    if not isinstance(povm, POVM | Ensemble):
        raise TypeError(
            f"plot_bloch takes a POVM or an Ensemble, not {type(povm).__name__}. "
            "Pass optimal_povm(states) or Ensemble(states)."
        )
    if povm.dim != 2:
        raise ValueError(
            f"The Bloch sphere shows one qubit, and this {type(povm).__name__} has dimension "
            f"{povm.dim}."
        )
    figure, axes = canvas(ax, (5.4, 5.8), solid=True)
    strategy = povm if isinstance(povm, StrategyPOVM) else None
    ensemble = povm if isinstance(povm, Ensemble) else strategy.ensemble if strategy else None
    indices: tuple[int, ...] = ()
    arrows = np.empty((0, 3))
    if isinstance(povm, POVM):
        effects = effect_store(povm)
        indices = effects.indices[:MAX_DRAWN]
        matrices = np.array([effects.dense(slot) for slot in range(len(indices))])
        arrows = np.array(stacked_components(matrices)[1:4]).T
    points = ensemble.bloch_vectors[:MAX_LABELS] if ensemble else np.empty((0, 3))
    screen = _choose_view(axes, points, arrows[:MAX_LABELS])

    outcome_label = measurement_of(strategy).outcome_label if strategy else str
    taken = _draw_sphere(axes, screen)
    handles, names = (
        _draw_states(axes, ensemble, strategy.identified if strategy else None)
        if ensemble
        else ([], [])
    )
    for k, arrow in zip(indices, arrows, strict=True):
        if np.linalg.norm(arrow) > 1e-9:
            _draw_arrow(axes, screen, arrow)
            if len(indices) <= MAX_LABELS:
                names.append((arrow, f"π({label_text(outcome_label(k))})", VERMILION))
    if indices:
        handles += axes.plot(
            [], [], [], color=VERMILION, linewidth=2, label="effect, length ∝ weight"
        )
    taken += [screen @ point for point, _, _ in names]
    taken += [share * screen @ arrow for arrow in arrows[:MAX_LABELS] for share in (0.4, 0.7)]
    for point, name, colour in names:
        _place_label(axes, screen, point, name, colour, taken)
    legend_below(axes, handles, 2 if ax is None else 1)
    if strategy:
        note = ", by not measuring" if len(indices) == 1 else ""
        axes.set_title(
            f"{measurement_of(strategy).strategy.title}: success "
            f"{strategy.success_probability:.4f}{note}"
        )
    return figure  # type: ignore[no-any-return]


def _screen(elevation: float, azimuth: float) -> RealArray:
    """The screen's right and up, as directions in space."""
    e, a = np.radians([elevation, azimuth])
    return np.array(
        [[-np.sin(a), np.cos(a), 0], [-np.sin(e) * np.cos(a), -np.sin(e) * np.sin(a), np.cos(e)]]
    )


def _choose_view(axes: Any, points: RealArray, arrows: RealArray) -> RealArray:
    """The first view that keeps enough of every length, and of every state's gap to an arrow."""
    lengths, gaps = (
        np.linalg.norm(vectors := np.vstack([points, arrows, np.eye(3)]), axis=1),
        _gaps(points, arrows),
    )

    def clarity(view: tuple[int, int]) -> float:
        flat = _screen(*view).T
        kept = np.linalg.norm(vectors @ flat, axis=1)[lengths > 1e-3] / lengths[lengths > 1e-3]
        # A gap wider than a state's marker is wide enough.
        seen = _gaps(points @ flat, arrows @ flat)[gaps > 0.02] / np.minimum(gaps[gaps > 0.02], 0.3)
        return float(min(kept.min(), seen.min(initial=0.6), 0.6))

    azimuths = sorted(range(-170, 190, 15), key=lambda azimuth: abs(azimuth - 30))
    view = max(((e, a) for a in azimuths for e in (28, 38, 18, 50)), key=clarity)
    axes.view_init(*view)
    axes.set_proj_type("ortho")
    axes.computed_zorder = False
    return _screen(*view)


def _gaps(points: RealArray, arrows: RealArray) -> RealArray:
    """From each point to the nearest part of each arrow."""
    along = (points @ arrows.T / np.maximum((arrows**2).sum(axis=1), 1e-24)).clip(0, 1)
    return np.asarray(np.linalg.norm(points[:, None] - along[:, :, None] * arrows, axis=2))


def _draw_sphere(axes: Any, screen: RealArray) -> list[RealArray]:
    """Returns where on the screen it has put text."""
    turn = np.linspace(0, 2 * np.pi, 121)
    circle = np.stack([np.cos(turn), np.sin(turn)], axis=1)
    axes.plot(*(circle @ screen).T, color=GREY, linewidth=0.8)
    toward_viewer = np.cross(*screen)
    for plane in ([0, 1], [0, 2], [1, 2]):
        ring = circle @ np.eye(3)[plane]
        axes.plot(*ring.T, color=FAINT, linewidth=0.6, linestyle=":")
        axes.plot(
            *np.where((ring @ toward_viewer)[:, None] >= 0, ring, np.nan).T,
            color=FAINT,
            linewidth=0.8,
        )
    taken = []
    for axis, name in zip(np.eye(3), "xyz", strict=True):
        tip = axis * (1 + 0.22 / np.linalg.norm(screen @ axis))
        axes.plot(*np.array([-axis, (axis + tip) / 2]).T, color=FAINT, linewidth=0.7)
        axes.text(*tip, name, color=GREY, ha="center", va="center", style="italic")
        taken.append(screen @ tip)
    axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
    axes.set_box_aspect((1, 1, 1), zoom=1.33)
    axes.set_axis_off()
    return taken


def _draw_arrow(axes: Any, screen: RealArray, tip: RealArray) -> None:
    """An arrow from the centre whose head faces the viewer."""
    right, up = screen @ tip
    head = min(0.5, 0.09 / max(np.hypot(right, up), 1e-9))
    base, across = (1 - head) * tip, 0.35 * head * np.array([-up, right]) @ screen
    path = np.array([0 * tip, tip, base + across, base - across, tip])
    axes.plot(*path.T, color=VERMILION, linewidth=2, zorder=6)


def _draw_states(
    axes: Any, ensemble: Ensemble, identified: tuple[int, ...] | None
) -> tuple[list[Any], list[tuple[RealArray, str, str]]]:
    """Returns the legend's handles, and the place, text and colour of each label."""
    vectors, priors = ensemble.bloch_vectors, ensemble.priors
    named = np.zeros(len(priors), dtype=bool)
    named[slice(None) if identified is None else list(identified)] = True
    areas = np.maximum(min(600, 250 / priors.max()) * priors, 8)
    handles = []
    for chosen, fill, edge, label in (
        (named, BLUE, BLUE, "state, area ∝ prior"),
        (~named, "white", "black", "state, never the answer"),
    ):
        shown = np.flatnonzero(chosen)
        shown = shown[np.argsort(-priors[shown], kind="stable")[:MAX_DRAWN]]
        if len(shown):
            axes.scatter(
                *vectors[shown].T,
                s=areas[shown],
                c=fill,
                edgecolors=edge,
                depthshade=False,
                zorder=5,
            )
            handles += axes.plot([], [], [], "o", mfc=fill, mec=edge, markersize=9, label=label)
        for j in shown if len(priors) <= MAX_LABELS else ():
            axes.plot(
                *np.array([(0, 0, 0), vectors[j]]).T, color=GREY, linewidth=0.7, linestyle="--"
            )
    labelled = range(len(priors)) if len(priors) <= MAX_LABELS else (identified or ())[:4]
    return handles, [
        (vectors[j], label_text(checked(ensemble).label(j)), BLUE if named[j] else "black")
        for j in labelled
    ]


def _place_label(
    axes: Any, screen: RealArray, point: RealArray, text: str, colour: str, taken: list[RealArray]
) -> None:
    """Put ``text`` beside ``point``, on the side that is farthest from everything else."""
    spot = screen @ point
    angles = np.arctan2(spot[1], spot[0]) + np.radians([0, 45, -45, 90, -90, 135, -135])
    sides = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    # Type and markers keep their size when the sphere shrinks.
    scale = np.clip(4.4 * axes.figure.dpi / axes.get_window_extent().size.min(), 1, 2)
    extent = scale * np.array([0.03 * label_length(text), 0.05])
    centres = spot + sides * (0.1 * scale + extent)
    clearance = np.linalg.norm(np.maximum(abs(centres[:, None] - taken) - extent, 0), axis=2).min(
        axis=1
    )
    overhang = np.maximum(abs(centres[:, 0]) + extent[0] - 1.25, 0)
    centre = centres[(np.minimum(clearance, 0.09 * scale) - overhang).argmax()]
    taken += [centre, centre + extent * [1, 0], centre - extent * [1, 0]]
    position = point + (centre - spot) @ screen
    axes.text(*position, text, color=colour, ha="center", va="center", zorder=7, **label_style())
