"""What a device really measured."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._support import (
    MAX_ROWS,
    ComplexArray,
    IntArray,
    PathLike,
    Progress,
    RealArray,
    Report,
    Table,
    counted,
    fixed,
    read_only,
)
from ..quantum_info import (
    POVM,
    BlockEffects,
    Blocks,
    Ensemble,
    POVMLike,
    StatesLike,
    StrategyPOVM,
    as_povm,
    effect_store,
    states_for,
)
from .formats import TOMOGRAPHY
from .outside_counts import outside_counts
from .provenance import Provenance, counts_data_of
from .reconstruction import (
    MAX_DIM,
    fidelity_with,
    fixes_a_povm,
    interval_of_fidelity,
    likeliest_effects,
)
from .storage import JobData, read_saved, write_result
from .summary import MAX_COLUMNS, footer, place_of, span_text, table_tests


class TomographyResult(Provenance):
    """The frequencies of a POVM's effects on some probes, and the POVM that explains them best.

    The probes are taken to be as described, so errors in preparing them count against the
    measurement. It comes from :meth:`Tomography.run`, :func:`analyze`, :meth:`from_counts` or
    :meth:`load`.
    """

    @classmethod
    def from_counts(cls, povm: POVMLike, counts: ArrayLike, probes: StatesLike) -> TomographyResult:
        """Analyse counts that were taken elsewhere.

        Args:
            povm: The measurement that was meant.
            counts: How often each effect (columns) occurred for each probe (rows).
            probes: The states that were sent.
        """
        povm = as_povm(povm)
        return cls(outside_counts(povm, read_probes(povm, probes), counts))

    @property
    def povm(self) -> POVM:
        """The ideal measurement."""
        return counts_data_of(self).design.povm

    @property
    def probes(self) -> Ensemble:
        """The states that were sent."""
        return counts_data_of(self).design.ensemble

    @cached_property
    def frequencies(self) -> RealArray:
        """How often each effect (columns) occurred for each probe (rows), as a share."""
        evidence = counts_data_of(self)
        return read_only(evidence.design.by_state(evidence.frequencies))

    @cached_property
    def predicted(self) -> RealArray:
        """The same table on an ideal device."""
        return read_only(self.povm.probabilities(self.probes))

    @cached_property
    def predicted_noisy(self) -> RealArray | None:
        """The same table under the backend's noise; None for an ideal backend."""
        design = counts_data_of(self).design
        return (
            None
            if design.after_readout is None
            else read_only(design.by_state(design.after_readout))
        )

    @cached_property
    def measured_povm(self) -> POVM | None:
        """The POVM of maximum likelihood; None unless the probes fix it, or past 16 dimensions."""
        if self._problem is None:
            return None
        given, states, counts = self._problem
        with Progress("Reconstructing"):
            effects = likeliest_effects(states, counts)
        return POVM(BlockEffects(Blocks(tuple(given), effects), len(self.povm), self.povm.dim))

    @property
    def fidelity(self) -> float | None:
        """(Σₖ Tr √(√Eₖ Fₖ √Eₖ) / d)² between the ideal effects E and the measured F."""
        measured = self.measured_povm
        return None if measured is None else fidelity_with(self.povm.effects, measured.effects)[0]

    @cached_property
    def fidelity_interval(self) -> tuple[float, float] | None:
        """The 95 % interval of ``fidelity``, from shot noise alone."""
        if self._problem is None or self.measured_povm is None:
            return None
        given, states, counts = self._problem
        return interval_of_fidelity(
            self.povm.effects[given], self.measured_povm.effects[given], states, counts
        )

    def save(self, path: PathLike) -> None:
        """Write the raw counts and the whole description as versioned JSON, atomically.

        Args:
            path: The file to write.
        """
        write_result(path, JobData(TOMOGRAPHY, [counts_data_of(self)]))

    @classmethod
    def load(cls, path: PathLike) -> TomographyResult:
        """Read a file that :meth:`save` wrote.

        Args:
            path: The file to read.
        """
        return cls(read_saved(path, TOMOGRAPHY).points[0])

    @cached_property
    def _problem(self) -> tuple[list[int], ComplexArray, IntArray] | None:
        """The effects that are due or were seen, the states sent, and those effects' counts."""
        prepared, counts = counts_data_of(self).design.prepared, self.answer_counts.sum(axis=0)
        if prepared is None or self.povm.dim > MAX_DIM:
            return None
        states = prepared[0].matrices[prepared[1]]
        if not fixes_a_povm(states):
            return None
        given = sorted(
            {*effect_store(self.povm).indices, *np.flatnonzero(counts.any(axis=0)).tolist()}
        )
        return given, states, counts[:, given]

    def _report_(self) -> Report:
        title = f"Tomography of {counted(len(self.povm), 'effect')} {place_of(self)}"
        if self.fidelity is None or self.fidelity_interval is None:
            needed = f"that takes probes that span all {self.povm.dim**2} directions"
            large = f"that is done up to {MAX_DIM} dimensions"
            lines = [
                title,
                f"The POVM is not reconstructed: {large if self.povm.dim > MAX_DIM else needed}.",
            ]
        else:
            lines = [
                f"{title}: fidelity {fixed(self.fidelity)}, 95 % interval "
                f"{span_text(self.fidelity_interval)}"
            ]
        shown = range(min(len(self.povm), MAX_COLUMNS // 2))
        rows = [
            (label, *(f"{fixed(seen[k])} ({fixed(due[k])})" for k in shown))
            for label, seen, due in zip(
                self.probes.labels[:MAX_ROWS], self.frequencies, self.predicted, strict=False
            )
        ]
        names = effect_names(self)
        return [
            *lines,
            *table_tests(self),
            "Frequencies, and ideal ones in brackets: rows are the probes, columns the effects",
            Table(("", *(names[k] for k in shown)), rows, len(self.probes)),
            footer(self),
        ]


def effect_names(result: TomographyResult) -> list[str]:
    """The answers of the POVM that was tried, or else its indices."""
    if isinstance(result.povm, StrategyPOVM):
        return list(result.povm.outcome_labels)
    return list(map(str, counts_data_of(result).design.effect_labels or range(len(result.povm))))


def read_probes(povm: POVM, probes: StatesLike) -> Ensemble:
    """States that ``povm`` can measure, all of which count alike."""
    ensemble = states_for(povm.dim, probes)
    povm._check_states_(ensemble)
    return Ensemble(ensemble, np.full(len(ensemble), 1 / len(ensemble)))
