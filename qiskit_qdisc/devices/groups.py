"""Groups of physical qubits: which could hold a circuit, and the best disjoint choice of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from .._support import Array, counted, whole_number
from ..circuits import Coupling, Edges, all_pairs, fixed_coupling, line
from .device import Device
from .noise import Qubits

# How many ways to place a circuit are followed; on IBM's devices that is all of them.
MAX_GROUPS = 3000
_REMEDY = "Choose others, or leave qubits out to have the best ones chosen."

QubitsLike: TypeAlias = int | Iterable[SupportsIndex] | Iterable[Iterable[SupportsIndex]]
"""One group of physical qubits, or one group for each parallel copy."""


class NoRoomError(ValueError):
    """The device has too few working qubits or edges for a circuit."""


def candidate_groups(
    device: Device, width: int, edges: Mapping[tuple[int, int], int]
) -> list[Qubits]:
    """Ordered groups of working qubits that have ``edges``, which map to their numbers of gates."""
    groups = _embeddings(device, width, edges, MAX_GROUPS)
    if not groups:
        lacks = "working edge" if edges and width == 2 else f"{width} working qubits together"
        raise NoRoomError(
            f"{device.name} has no {lacks}, which this circuit needs. Choose another backend, or "
            "a cheaper measurement: noise_aware_povm finds the best that fits."
        )
    return groups


def coupling_of(device: Device, groups: Sequence[Qubits] | None = None) -> Coupling:
    """The edges to build circuits for: those of the given groups, or a shape on the device."""
    if not device.has_layout:
        return all_pairs
    if groups is not None:
        return fixed_coupling(set.intersection(*(_edges_within(device, g) for g in groups)))

    def edges(width: int) -> Edges:
        if width not in device.usual_edges:
            device.usual_edges[width] = find(width)
        return device.usual_edges[width]

    def find(width: int) -> Edges:
        for shape in (all_pairs(width), line(width)):
            if _embeddings(device, width, dict.fromkeys(shape, 1), MAX_GROUPS // 10):
                return shape
        grown = (_grow(device, qubit, width) for qubit in device.qubit_errors)
        return tuple(sorted(_edges_within(device, max(grown, key=len, default=()))))

    return edges


def _embeddings(
    device: Device, width: int, edges: Mapping[tuple[int, int], int], most: int
) -> list[Qubits]:
    """Place one qubit after another, each beside those that it shares gates with."""
    errors = {qubit: sum(device.calibration.readout(qubit)) / 2 for qubit in device.qubit_errors}
    ranked = sorted(errors, key=errors.__getitem__)
    order: list[int] = []
    partial_groups: list[tuple[float, Qubits]] = [(0.0, ())]
    while len(order) < width:
        joined = [q for edge in edges for q in edge if q not in order and set(edge) & set(order)]
        wire = next(q for q in (*joined, *chain(*edges), *range(width)) if q not in order)
        links = [(place, edges.get((min(q, wire), max(q, wire)))) for place, q in enumerate(order)]
        gates = [(place, count) for place, count in links if count]
        extended = []
        for cost, group in partial_groups:
            beside = [device.neighbours[group[place]] for place, _ in gates]
            # A qubit without gates is put among the best, or at the next place in the ranking.
            start = ranked.index(group[-1]) if group and not beside else 0
            loose = {*ranked[: 2 * width], *ranked[start : start + width + 1]}
            anywhere = ranked if not group or any(wire in edge for edge in edges) else loose
            for qubit in set.intersection(*beside) if beside else anywhere:
                if qubit not in group:
                    edge_cost = sum(
                        n * device.edge_errors[frozenset((qubit, group[p]))] for p, n in gates
                    )
                    extended.append((cost + errors[qubit] + edge_cost, (*group, qubit)))
        order.append(wire)
        partial_groups = _varied(sorted(extended), most)
    return sorted(tuple(group[order.index(q)] for q in range(width)) for _, group in partial_groups)


def _varied(ranked: list[tuple[float, Qubits]], most: int) -> list[tuple[float, Qubits]]:
    """The best, and with them a set of disjoint ones, which parallel copies need."""
    kept, taken = ranked[:most], set[int]()
    for place, entry in enumerate(ranked):
        if taken.isdisjoint(entry[1]):
            taken.update(entry[1])
            kept += [entry] if place >= most else []
    return kept


def _edges_within(device: Device, group: Qubits) -> set[tuple[int, int]]:
    return {(a, b) for a, b in all_pairs(len(group)) if group[b] in device.neighbours[group[a]]}


def _grow(device: Device, start: int, width: int) -> Qubits:
    """Add the neighbour that is joined by the best edge, until the group is wide enough."""
    group = [start]
    while len(group) < width and (
        links := [(a, b) for a in group for b in sorted(device.neighbours[a]) if b not in group]
    ):
        group.append(min(links, key=lambda link: device.edge_errors[frozenset(link)])[1])
    return tuple(group)


def best_disjoint(groups: Sequence[Qubits], scores: Array, count: int, device: Device) -> list[int]:
    """The indices of ``count`` disjoint groups with the highest total score, best first."""
    ranked: list[int] = np.argsort(-scores, kind="stable").tolist()
    if count == 1:
        return ranked[:1]
    # Taking the best group first can leave no room for the rest, so this is solved as a whole.
    distinct = list({frozenset(groups[i]): i for i in reversed(ranked)}.values())
    uses = np.zeros((device.target.num_qubits, len(distinct)))
    for column, i in enumerate(distinct):
        uses[list(groups[i]), column] = 1
    ones = np.ones(len(distinct))

    def pack(costs: Array, least: int, most: float) -> Any:
        constraints = [LinearConstraint(uses, ub=1), LinearConstraint(ones, least, most)]
        return milp(costs, constraints=constraints, integrality=ones, bounds=Bounds(0, 1)).x

    chosen = pack(1e4 * (scores.max() - scores[distinct]), count, count)
    if chosen is None:
        room = round(pack(-ones, 0, np.inf).sum())
        raise NoRoomError(
            f"parallel={count} does not fit: {device.name} has working qubits for "
            f"{counted(room, 'copy', 'copies')}. Use parallel={room} or less."
        )
    picked = {i for i, taken in zip(distinct, chosen, strict=True) if taken > 0.5}
    return [i for i in ranked if i in picked]


def read_groups(qubits: QubitsLike, parallel: int, widths: range, device: Device) -> list[Qubits]:
    """The user's own choice: one group, or one for each parallel copy, of one of the ``widths``."""
    items: list[Any] = list(qubits) if isinstance(qubits, Iterable) else [qubits]
    nested = items and all(isinstance(i, Iterable) and not isinstance(i, str) for i in items)
    groups = [
        tuple(whole_number(q, "A qubit in qubits", least=0) for q in group)
        for group in (items if nested else [items])
    ]
    named = [qubit for group in groups for qubit in group]
    if len(set(named)) < len(named):
        raise ValueError(f"qubits={qubits} names a qubit twice. Each may be used only once.")
    for group in groups:
        if len(group) not in widths:
            raise ValueError(
                f"This circuit needs {counted(widths[0], 'qubit')}, signal first, but got {group}. "
                "For parallel copies pass one such tuple for each."
            )
        for qubit in group[: widths[0]] if device.has_layout else ():
            _check_qubit(qubit, device)
    if parallel not in (1, len(groups)):
        raise ValueError(
            f"parallel={parallel} needs {parallel} groups in qubits, not {len(groups)}. "
            "Pass one tuple for each copy, or leave qubits out."
        )
    shortest = min(map(len, groups))
    return [group[:shortest] for group in groups]


def uncoupled(device: Device, groups: Sequence[Qubits] | None) -> ValueError:
    """The refusal of a circuit whose qubits are not joined."""
    if groups is None:
        return NoRoomError(
            f"{device.name} has no working edges that join enough qubits for this circuit. Choose "
            "another backend, or a cheaper measurement: noise_aware_povm finds the best that fits."
        )
    worst = min(groups, key=lambda group: len(_edges_within(device, group)))
    return ValueError(
        f"Qubits {worst} of {device.name} are not coupled, or their edge is dead. {_REMEDY}"
    )


def edges_at(device: Device, group: Qubits) -> Edges:
    """The edges within one group, by the places of its qubits."""
    return coupling_of(device, [group])(len(group))


def _check_qubit(qubit: int, device: Device) -> None:
    if qubit >= device.target.num_qubits:
        raise ValueError(
            f"{device.name} has qubits 0 to {device.target.num_qubits - 1}, not {qubit}. {_REMEDY}"
        )
    if qubit not in device.qubit_errors:
        raise ValueError(f"Qubit {qubit} of {device.name} is dead by its calibration. {_REMEDY}")
