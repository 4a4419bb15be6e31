"""Turn what a job returned into the result of an experiment, a sweep or a tomography."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from qiskit.primitives import PrimitiveResult, PubResult
from qiskit.result import Result

from .._support import Progress, warn
from ..devices import JOB_ID_KEY, USUAL_SHOT_SPREAD, as_sampler_result, provider_results
from ..results import (
    SWEEP,
    TOMOGRAPHY,
    CountsData,
    ExperimentResult,
    JobData,
    SampledJob,
    SweepResult,
    TomographyResult,
    read_result,
)

JobResult: TypeAlias = PrimitiveResult | Sequence[PubResult] | Result | Sequence[Result]
AnyResult: TypeAlias = ExperimentResult | SweepResult | TomographyResult

# An answer that is expected this often stays away by chance with a probability of only e⁻⁵⁰.
CERTAINLY_SEEN = 50


def analyze(result: JobResult, *, job_id: str | None = None) -> AnyResult:
    """Analyse a sampler's result of an experiment's pubs, in any process and with nothing else.

    Args:
        result: What ``job.result()`` returned. A provider's own ``Result``, or a list of them,
            works if the provider returns the circuits' metadata. If it does not, use
            :meth:`Experiment.analyze`.
        job_id: Recorded in the result and in its file, since a sampler's result does not know it.

    Returns:
        An :class:`ExperimentResult`, a :class:`SweepResult` or a :class:`TomographyResult`,
        whichever the job holds.

    Raises:
        ValueError: If the result is not from a job of this package, or is incomplete.

    Example:
        >>> job = Experiment(optimal_povm(["0", "1"]), seed=1).submit()
        >>> analyze(job.result()).empirical
        1.0
    """
    parts = provider_results(result)
    if parts is not None:
        result = as_sampler_result(parts)
    with Progress("analyze"):
        sampled = read_result(result)
        if parts is not None:
            check_shots(sampled, may_be_more=False)
        return analyze_sampled(sampled, job_id_of(result) if job_id is None else str(job_id))


def job_id_of(result: object) -> str | None:
    """The id of the job that gave a sampler's result, if this package noted it there."""
    return result.metadata.get(JOB_ID_KEY) if isinstance(result, PrimitiveResult) else None


def check_shots(sampled: SampledJob, *, may_be_more: bool) -> None:
    """Warn if fewer shots came back than were sent, and refuse more unless ``may_be_more``.

    That is how a missing or repeated part of a job shows. A sampler that twirls rounds shots up.
    """
    design = sampled.contents.designs[0]
    if design.shots is None:
        return
    # A provider that reports frequencies may round by one shot for each bit string.
    allowed = USUAL_SHOT_SPREAD * design.shots + 2**design.width
    shots = [sampled.shots(pub)[0].num_shots for pub in range(len(sampled.pub_results))]
    if max(shots) > design.shots + allowed and not may_be_more:
        raise ValueError(
            f"These results hold {max(shots):,} shots of a circuit, but {design.shots:,} were "
            "sent. Pass the result of each part of the job once."
        )
    if min(shots) < design.shots - allowed:
        warn(
            f"This result holds {min(shots):,} shots of a circuit, but {design.shots:,} were "
            "sent. If the job has several parts, pass the results of all of them."
        )


def analyze_sampled(sampled: SampledJob, job_id: str | None) -> AnyResult:
    """The result of a job whose description has been read."""
    job = sampled.data(job_id)
    _warn_of_stuck_bits(job.points[0])
    return result_of(job)


def result_of(saved: JobData) -> AnyResult:
    """The result of the kind that a job or a file holds."""
    if saved.kind == SWEEP:
        return SweepResult(saved)
    return (TomographyResult if saved.kind == TOMOGRAPHY else ExperimentResult)(saved.points[0])


def _warn_of_stuck_bits(data: CountsData) -> None:
    """Warn if an expected answer never came and a bit is always 0, as when shots are misparsed."""
    design, sent = data.design, data.design.preparations
    shots_by_preparation = (data.counts.sum(axis=2) * sent.weights).sum(axis=0)
    shots_by_state = np.bincount(sent.states, shots_by_preparation, len(design.ensemble))
    due = shots_by_state @ design.povm.probabilities(design.ensemble)
    seen = design.by_answer(data.counts).sum(axis=(0, 1))
    missing = np.flatnonzero((due >= CERTAINLY_SEEN) & (seen == 0))
    bits_ever_set = np.bitwise_or.reduce(np.flatnonzero(data.counts.any(axis=(0, 1))))
    if len(missing) and bits_ever_set < design.shape[2] - 1:
        warn(
            f"The answer {missing[0]} was due about {due[missing[0]]:,.0f} times and never came, "
            "and a bit always reads 0. Either a qubit is stuck, or BackendSamplerV2 misread this "
            "provider's shots; experiment.run() does not."
        )
