"""Everything that the analysis needs besides the counts, and its form as JSON.

It travels inside the pubs and inside saved results, so its layout belongs to the saved format.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, cast

import numpy as np

from .._support import (
    ArrayT,
    BoolArray,
    ComplexArray,
    RealArray,
    complex_from_json,
    integers,
    probabilities_in,
    text,
)
from ..circuits import by_effect, readout_matrix
from ..quantum_info import (
    POVM,
    STRATEGIES,
    BlockEffects,
    Blocks,
    CheckedEnsemble,
    Ensemble,
    FactorStack,
    Measurement,
    StrategyPOVM,
    checked,
    effect_store,
    measurement_of,
)

FORMAT_VERSION = 2
OUR_GATES, USERS_GATES = "qiskit_qdisc", "user"


class Design:
    """What ``describe`` wrote, checked and as arrays. Raises one of ``DAMAGE`` if it is unsound."""

    def __init__(self, data: dict[str, Any], povm: POVM | None = None) -> None:
        self.data = data
        self.backend = text(data["backend"], "backend")
        self.created = text(data["created"], "created") if "created" in data else None
        self.versions = {name: text(value, "a version") for name, value in data["versions"].items()}
        self.calibrated = bool(data["calibrated"])
        self.prepared_by = data.get("prepared_by", OUR_GATES)
        scored = data["povm"]["strategy"] is not None
        known = povm.ensemble if scored and isinstance(povm, StrategyPOVM) else None
        self.ensemble = known or _read_ensemble(data["ensemble"])
        self.effects = povm or _read_povm(data["povm"], self.ensemble)
        count = len(self.ensemble)

        rows = len(data["preparations"]["states"])
        self.states = integers(data["preparations"]["states"], "states", (rows,), count)
        self.weights = probabilities_in(data["preparations"]["weights"], "weights", (rows,))
        totals = np.bincount(self.states, self.weights, count)
        if not (np.isclose(totals, 1) | ((totals == 0) & (self.ensemble.priors == 0))).all():
            raise ValueError("the weights of a state's preparations do not sum to 1")
        kets = data["preparations"].get("kets")
        self._kets = (
            None if kets is None else complex_from_json(kets).reshape(rows, self.ensemble.dim)
        )

        def column(name: str) -> list[Any]:
            return [copy.get(name) for copy in data["copies"]]

        copies, self.width = len(data["copies"]), len(data["copies"][0]["qubits"])
        qubits = integers(column("qubits"), "qubits", (copies, self.width))
        self.qubits = tuple(map(tuple, qubits.tolist()))
        # Counts from elsewhere have no qubits, and a column for each answer.
        self.shape = (copies, rows, 2**self.width if self.width else len(self.effects))
        self.outcomes = integers(column("outcomes"), "outcomes", self.shape[::2], len(self.effects))
        self.before_readout: RealArray | None = None
        self.after_readout: RealArray | None = None
        self.calibration_flips = np.zeros((copies, self.width, 2))
        """How often the calibration circuits are due to hold the wrong bit before it is read."""
        if any(values is not None for values in column("before_readout")):
            bits = (copies, self.width, 2)
            before = probabilities_in(column("before_readout"), "before_readout", self.shape)
            errors = probabilities_in(column("readout_errors"), "readout_errors", bits)
            self.before_readout = before
            self.after_readout = before @ np.array([readout_matrix(e).T for e in errors])
            if column("calibration_flips")[0] is not None:
                self.calibration_flips[:] = probabilities_in(
                    column("calibration_flips"), "calibration_flips", bits
                )

    @property
    def povm(self) -> StrategyPOVM:
        """The effects as answers. A tomography has none."""
        assert isinstance(self.effects, StrategyPOVM)
        return self.effects

    @cached_property
    def prepared(self) -> ComplexArray | None:
        """The factors of what each row sent; None if format 1 left a mixed state's parts unsaid."""
        if self._kets is not None:
            return self._kets[:, :, None]
        return (
            checked(self.ensemble).states.factors[self.states]
            if (self.weights == 1).all()
            else None
        )

    @cached_property
    def ideal(self) -> RealArray | None:
        """Each row's distribution of answers on an ideal device."""
        if self.prepared is None:
            return None
        held = CheckedEnsemble(FactorStack(self.prepared), self.weights, None)
        return self.effects.probabilities(Ensemble(held))

    def by_answer(self, by_string: ArrayT) -> ArrayT:
        """Counts or probabilities by copy, preparation and bit string, summed by answer."""
        pairs = zip(by_string, self.outcomes, strict=True)
        return cast(ArrayT, np.array([by_effect(*pair, len(self.effects)) for pair in pairs]))

    def by_state(self, by_string: RealArray) -> RealArray:
        """Distributions of bit strings as one distribution of answers for each state."""
        table = np.zeros((len(self.ensemble), len(self.effects)))
        np.add.at(
            table, self.states, self.weights[:, None] * self.by_answer(by_string).mean(axis=0)
        )
        table[np.bincount(self.states, minlength=len(table)) == 0] = np.nan
        return table

    def only(self, copy: int) -> Design:
        """The design of one parallel copy."""
        return Design({**self.data, "copies": [self.data["copies"][copy]]}, self.effects)

    @property
    def shares(self) -> RealArray:
        """How much each preparation on each copy counts, shape (copies, preparations)."""
        shares = self.ensemble.priors[self.states] * self.weights / len(self.qubits)
        return np.broadcast_to(shares, self.shape[:2])

    def counted(self, table: BoolArray) -> BoolArray:
        """A table by state and answer, restated by copy, preparation and bit string."""
        marks: BoolArray = table[self.states[None, :, None], self.outcomes[:, None, :]]
        return marks

    def success(self, distributions: RealArray | None) -> float | None:
        """The success probability that distributions of bit strings amount to."""
        return self.rate(measurement_of(self.povm).truth(), distributions)

    def rate(self, table: BoolArray, distributions: RealArray | None) -> float | None:
        """The probability of the pairs of state and answer that ``table`` marks."""
        if distributions is None:
            return None
        return float((self.shares * (distributions * self.counted(table)).sum(axis=2)).sum())


def with_symmetric_readout(data: dict[str, Any]) -> dict[str, Any]:
    """A description for a sampler that misreads 0 and 1 equally often."""

    def evened(errors: Any) -> Any:
        return errors and [[(up + down) / 2] * 2 for up, down in errors]

    copies = [{**c, "readout_errors": evened(c["readout_errors"])} for c in data["copies"]]
    return {**data, "copies": copies}


def _read_ensemble(data: dict[str, Any]) -> Ensemble:
    return Ensemble(
        complex_from_json(data["matrices"]), list(data["priors"]), labels=list(data["labels"])
    )


def _read_povm(data: dict[str, Any], ensemble: Ensemble) -> POVM:
    size, effects = data["size"], POVM(complex_from_json(data["effects"]))
    effect_store(effects).require_dim(ensemble.dim)
    indices = integers(data["indices"], "indices", (len(effects),), size)
    scored = data["strategy"] is not None
    if (scored and size - len(ensemble) not in (0, 1)) or (np.diff(indices) <= 0).any():
        raise ValueError("the effects do not match the states")
    if scored and data["strategy"] not in STRATEGIES:
        raise ValueError(f"the strategy {data['strategy']!r} is unknown")
    store = BlockEffects(Blocks(tuple(indices.tolist()), effects.effects), int(size), ensemble.dim)
    return (
        StrategyPOVM(Measurement(store, ensemble, STRATEGIES[data["strategy"]]))
        if scored
        else POVM(store)
    )
