"""A measured POVM over the ideal one."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from qiskit.quantum_info import pauli_basis

from .._support import ComplexArray, RealArray
from ..quantum_info import POVM, qubits_for, traces
from ..results import TomographyResult, effect_names
from .lettering import label_style, label_text
from .style import BLUE, EMPIRICAL, IDEAL_LINE, NOISY, TITLE_ABOVE_LEGEND, Panel, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_BARS = 32


def tomography_panels(result: TomographyResult) -> dict[str, Panel]:
    """The effects, where the probes fix them, and the frequencies against the ideal ones."""
    panels = {"frequencies": Panel(partial(_draw_frequencies, result), 3.4)}
    if result.measured_povm is None:
        return panels
    return {"effects": Panel(partial(_draw_effects, result, result.measured_povm), 5.6), **panels}


def _components(effects: ComplexArray) -> tuple[list[str], RealArray]:
    """Each effect's coefficients of the Pauli strings, or the parts of its matrix entries."""
    dim = effects.shape[1]
    if dim == 2 ** qubits_for(dim):
        paulis = pauli_basis(qubits_for(dim))
        return paulis.to_labels(), traces(effects[:, None], paulis.to_matrix(array=True)) / dim
    names = [f"{'Re' if a <= b else 'Im'} {min(a, b)},{max(a, b)}" for a, b in np.ndindex(dim, dim)]
    parts = np.triu(effects.real) + np.tril(effects.imag.swapaxes(1, 2), -1)
    return names, parts.reshape(len(effects), -1)


def _draw_effects(result: TomographyResult, povm: POVM, axes: Axes, cramped: bool) -> None:
    (names, ideal), (_, measured) = _components(result.povm.effects), _components(povm.effects)
    sizes = np.maximum(abs(ideal), abs(measured))
    given = np.flatnonzero(np.broadcast_to(sizes.any(axis=1, keepdims=True), sizes.shape))
    chosen = np.sort(given[np.argsort(-sizes.flat[given], kind="stable")[:MAX_BARS]])
    effects, parts = np.divmod(chosen, len(names))
    groups = np.unique(effects, return_inverse=True)[1]
    places = np.arange(len(chosen)) + 0.8 * groups
    axes.bar(places, measured.flat[chosen], 0.6, color=BLUE, label="measured")
    axes.bar(places, ideal.flat[chosen], 0.85, fill=False, edgecolor="black", label="ideal")
    axes.axhline(0, color="black", linewidth=0.6)
    upright = len(names) == 4 and not cramped
    axes.set_xticks(
        places, [names[part] for part in parts], rotation=0 if upright else 90, fontsize=8
    )
    labels = effect_names(result)
    below = axes.secondary_xaxis(-0.07 if upright else -0.14)
    below.set_xticks(
        [places[effects == k].mean() for k in np.unique(effects)],
        [f"π({label_text(labels[k])})" for k in np.unique(effects)],
        rotation=90 if groups.max() > 7 else 0,
        fontsize=8,
        **label_style(),
    )
    below.spines["bottom"].set_visible(False)
    below.tick_params(length=0)
    axes.margins(y=0.2)
    axes.set(
        ylabel="component" + " (the largest)" * (len(chosen) < len(given)),
        title=f"Fidelity {result.fidelity:.4f}",
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, ncols=2, fontsize=8, loc="upper center")


def _draw_frequencies(result: TomographyResult, axes: Axes, cramped: bool) -> None:
    axes.axhline(0, label="ideal", **IDEAL_LINE)
    ideal = result.predicted.ravel()
    for label, table, style in (
        ("noisy prediction", result.predicted_noisy, NOISY),
        ("empirical", result.frequencies, EMPIRICAL),
    ):
        if table is not None:
            axes.plot(
                ideal,
                table.ravel() - ideal,
                linestyle="",
                markersize=4,
                alpha=0.8,
                label=label,
                **style,
            )
    axes.set(xlabel="ideal probability", ylabel="frequency minus ideal")
    axes.set_title(
        label_text(result.backend), pad=TITLE_ABOVE_LEGEND if cramped else None, **label_style()
    )
    axes.spines[["top", "right"]].set_visible(False)
    if cramped:
        legend_above(axes, axes.get_legend_handles_labels()[0])
    else:
        axes.legend(fontsize=8)
