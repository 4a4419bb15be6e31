"""Groups of physical qubits: which could hold a circuit, and the best disjoint choice of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import permutations
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from .._support import Array, counted, whole_number
from .device import Device
from .noise import Qubits

# Up to this width every connected group is considered, in every order.
EXHAUSTIVE_WIDTH = 3

QubitsLike: TypeAlias = int | Iterable[SupportsIndex] | Iterable[Iterable[SupportsIndex]]
"""One group of physical qubits, or one group for each parallel copy."""


class NoRoomError(ValueError):
    """The device has too few working qubits or edges for a circuit."""


def candidate_groups(device: Device, width: int, *, coupled: bool) -> list[Qubits]:
    """Ordered groups of working qubits, joined by working edges if ``coupled``."""
    qubits = sorted(device.qubit_errors, key=lambda q: sum(device.calibration.readout(q)))
    if not coupled:
        groups = [tuple(qubits[i : i + width]) for i in range(len(qubits) - width + 1)]
    elif width > EXHAUSTIVE_WIDTH:
        groups = [group for q in qubits if len(group := _grow(device, q, width)) == width]
    else:
        sets = {frozenset([qubit]) for qubit in qubits}
        for _ in range(width - 1):
            sets = {group | {q} for group in sets for q in _bordering(device, group)}
        groups = [tuple(group) for group in sets]
    if width <= EXHAUSTIVE_WIDTH:
        groups = sorted(order for group in groups for order in permutations(group))
    if not groups:
        lacks = "working edge" if coupled and width == 2 else f"{width} working qubits together"
        raise NoRoomError(
            f"{device.name} has no {lacks}, which this circuit needs. Choose another backend, or "
            "a cheaper measurement: noise_aware_povm finds the best that fits."
        )
    return groups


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


def read_groups(qubits: QubitsLike, width: int, device: Device, *, coupled: bool) -> list[Qubits]:
    """The user's own choice: one group, or one for each parallel copy."""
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
        # A pair is always accepted for a qubit's measurement, whether or not it needs its ancilla.
        if len(group) not in (width, max(width, 2)):
            raise ValueError(
                f"This circuit needs {counted(width, 'qubit')}, signal first, but got {group}. "
                "For parallel copies pass one such tuple for each."
            )
        if device.has_layout:
            _check_group(group[:width], device, coupled=coupled)
    return [group[:width] for group in groups]


def _check_group(group: Qubits, device: Device, *, coupled: bool) -> None:
    remedy = "Choose others, or leave qubits out to have the best ones chosen."
    for qubit in group:
        if qubit >= device.target.num_qubits:
            raise ValueError(
                f"{device.name} has qubits 0 to {device.target.num_qubits - 1}, not {qubit}. "
                + remedy
            )
        if qubit not in device.qubit_errors:
            raise ValueError(f"Qubit {qubit} of {device.name} is dead by its calibration. {remedy}")
    reached = {group[0]}
    for _ in group:
        reached |= _bordering(device, reached) & set(group)
    if coupled and len(reached) < len(group):
        raise ValueError(
            f"Qubits {group} of {device.name} are not coupled, or their edge is dead. {remedy}"
        )


def _bordering(device: Device, group: Iterable[int]) -> set[int]:
    return set().union(*(device.neighbours[qubit] for qubit in group)).difference(group)


def _grow(device: Device, start: int, width: int) -> Qubits:
    """Add the neighbour that is joined by the best edge, until the group is wide enough."""
    group = [start]
    while len(group) < width and _bordering(device, group):
        links = [(a, b) for a in group for b in sorted(device.neighbours[a]) if b not in group]
        group.append(min(links, key=lambda link: device.edge_errors[frozenset(link)])[1])
    return tuple(group)
