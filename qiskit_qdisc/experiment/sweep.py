"""Many measurements as one job."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import islice
from typing import Any, SupportsFloat

from qiskit.providers import BackendV2

from .._support import Progress, Report, Table, counted, real_number
from ..circuits import Ansatz, check_width
from ..devices import Qubits, QubitsLike, Transpiler, check_noisy_width
from ..quantum_info import POVM, StrategyPOVM, qubits_for
from ..results import SWEEP, SweepResult
from .placing import Layout, layout_for
from .runnable import Runnable, Settings, plan_of
from .signals import signals_of

MAX_POINTS = 10_000


class Sweep(Runnable[SweepResult]):
    """A curve of experiments in one job, on the same qubits and with one readout calibration.

    The qubits are the best for the point with the most gates. A point that needs fewer uses the
    first of them, so the signal is always the same qubit.

    Args:
        povms: One strategy's result for each point. Each is tried on its own states.
        values: The x-axis: a number or a name for each point. By default 0, 1, 2, ...
        backend: Any ``BackendV2``. By default the ideal Aer simulator.
        shots: For each prepared pure state of each point, on each parallel copy.
        seed: Makes a simulation repeatable.
        qubits: Physical qubits, signal first, or one such tuple per copy. By default the best.
        parallel: How many copies run side by side in the same circuits.

    Example:
        >>> priors = [0.5, 0.7, 0.9]
        >>> povms = [optimal_povm(["0", "+"], [p, 1 - p]) for p in priors]
        >>> Sweep(povms, values=priors, seed=1).run().predicted.round(3).tolist()
        [0.854, 0.881, 0.953]
    """

    def __init__(
        self,
        povms: Iterable[StrategyPOVM],
        *,
        values: Iterable[SupportsFloat | str] | None = None,
        backend: BackendV2 | None = None,
        shots: SupportsFloat = 4096,
        seed: int | None = None,
        qubits: QubitsLike | None = None,
        parallel: int = 1,
    ) -> None:
        listed = _read_povms(povms)
        axis = _read_values(values, len(listed))
        settings = Settings.read(backend, shots, seed, parallel)
        transpiler = Transpiler(settings.device)
        for povm in listed:
            check_width(povm.dim)
            check_noisy_width(qubits_for(povm.dim), settings.device)
        signals = [signals_of(povm.ensemble) for povm in listed]
        settings.check_size(sum(len(own.states) for own in signals))

        warm_starts: list[Ansatz] = []

        def layout(index: int, groups: Sequence[Qubits] | None) -> Layout:
            chosen = None if groups is None else lambda _: list(groups)
            return layout_for(
                listed[index],
                signals[index],
                transpiler,
                chosen,
                warm_starts=warm_starts if groups is None else [],
            )

        with Progress("Building the sweep", 2 * len(listed)) as progress:
            layouts = []
            for index in range(len(listed)):
                layouts.append(layout(index, None))
                progress.advance()
            hardest = max(range(len(listed)), key=lambda index: layouts[index].placer.demand)
            leader = layout_for(
                listed[hardest], signals[hardest], transpiler, settings.groups(qubits)
            )
            groups = leader.groups or leader.placer.groups(settings.parallel)
            points = []
            for index, own in enumerate(layouts):
                if index == hardest:
                    own = leader
                elif not all(own.placer.fits(group[: own.placer.width]) for group in groups):
                    own = layout(index, groups)
                points.append(settings.point(own, own.at(groups, thorough=own is leader)))
                progress.advance()
        super().__init__(settings.plan(points, SWEEP, axis), settings.seed)

    def __len__(self) -> int:
        return len(plan_of(self).points)

    def _report_(self) -> Report:
        plan = plan_of(self)
        title = f"Sweep of {counted(len(self), 'point')} for {plan.device.name}"
        return [title, Table((), plan.cost_rows())]


def _read_povms(povms: Iterable[StrategyPOVM]) -> list[StrategyPOVM]:
    if isinstance(povms, POVM | Mapping | str) or not isinstance(povms, Iterable):
        raise TypeError(
            "povms must be a list with one measurement for each point, not "
            f"{type(povms).__name__}. "
            "One measurement goes to Experiment, and the x-axis to values."
        )
    listed = list(islice(povms, MAX_POINTS + 1))
    if not 0 < len(listed) <= MAX_POINTS:
        raise ValueError(f"A sweep takes from 1 to {MAX_POINTS:,} measurements.")
    for index, povm in enumerate(listed):
        if not isinstance(povm, StrategyPOVM):
            raise TypeError(
                f"Point {index} is a {type(povm).__name__}, which does not know its states and "
                "answers. Pass what a strategy such as optimal_povm returned."
            )
    return listed


def _read_values(values: Iterable[SupportsFloat | str] | None, count: int) -> list[Any]:
    if values is None:
        return list(range(count))
    if isinstance(values, str | Mapping | Set) or not isinstance(values, Iterable):
        raise TypeError(f"values must be a list with one entry for each point, not {values!r:.60}.")
    listed = list(islice(values, count + 1))
    if len(listed) != count:
        raise ValueError(f"values must have one entry for each of the {count} measurements.")
    if all(isinstance(value, str) for value in listed):
        return list(map(str, listed))
    return [
        int(value)
        if isinstance(value, numbers.Integral)
        else real_number(value, f"values[{index}]")
        for index, value in enumerate(listed)
    ]
