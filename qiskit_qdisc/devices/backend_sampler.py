"""Run pubs on the backend of a provider other than IBM, through ``backend.run``.

This takes the place of Qiskit's ``BackendSamplerV2``, which reads all memory as hexadecimal, takes
missing memory for zeros, hides the provider's job id, and sends more shots than a backend allows.
Each row of each pub becomes one bound circuit, with a note in its metadata from which
``provider_results.py`` puts the pubs together again.
"""

import json
import sys
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
from qiskit.primitives import PrimitiveResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2, JobStatus, JobV1

from .._support import Progress
from .backend_kinds import NO_RETRIEVAL, max_shots, provider_of
from .jobs import StatusJob, status_name
from .provider_results import NOTE_KEY, Note, as_sampler_result, notes_for
from .transpilation import prepared_for_provider

# Several jobs together have the first of these statuses that any of them has.
_STATUS_PRECEDENCE = ("ERROR", "CANCELLED", "RUNNING", "QUEUED", "VALIDATING", "INITIALIZING")


class BackendSampler:
    """A V2 sampler that splits its work into as many jobs as the backend's limits require.

    ``seed`` is for a backend that simulates, and ``options`` are passed on to ``backend.run``.
    """

    def __init__(
        self,
        backend: BackendV2,
        seed: int | None = None,
        options: Mapping[str, object] | None = None,
    ) -> None:
        self.backend = backend
        self._seed = seed
        self._options = dict(options or {})

    def run(self, pubs: list[SamplerPub]) -> "BackendJob":
        """Send the pubs, which must all have the same number of shots."""
        bound = [c for pub in pubs for c in pub.parameter_values.bind_all(pub.circuit).ravel()]
        with Progress("Transpiling"):
            circuits = prepared_for_provider(bound, self.backend)
        notes = notes_for(pubs)
        # The provider compresses the metadata and writes it in base 64, 4 characters to 3 bytes.
        size = len(zlib.compress(json.dumps(notes).encode())) * 4 / 3
        described = size <= provider_of(self.backend).max_metadata

        rng = np.random.default_rng(self._seed)
        schedule = self.schedule(len(circuits), pubs[0].shots)
        jobs: list[JobV1] = []
        sent: list[Note] = []
        try:
            for shots, members in schedule:
                batch = []
                for index, is_first in members:
                    note = notes[index]
                    if not (is_first and described):  # the description travels once at most
                        note = {"pub": note["pub"], "row": note["row"]}
                    batch.append(circuits[index].copy(f"qdisc_{len(sent)}"))
                    batch[-1].metadata = {NOTE_KEY: json.dumps(note)}
                    sent.append(notes[index])
                jobs.append(self.backend.run(batch, **self._run_options(shots, rng)))
        finally:
            # If sending stopped halfway, the user needs the ids of the jobs that will be billed.
            error = sys.exception()
            if error is not None and 0 < len(jobs) < len(schedule):
                ids = ", ".join(str(job.job_id()) for job in jobs)
                error.add_note(f"These jobs were sent before, and are not cancelled: {ids}")
        return BackendJob(jobs, sent, _retrieval_advice(self.backend, jobs, described=described))

    def schedule(self, circuits: int, shots: int) -> list[tuple[int, list[tuple[int, bool]]]]:
        """The jobs that give ``shots`` shots to each of ``circuits`` circuits.

        Returns:
            For each job, its shots and its members. A member is the index of a circuit, and
            whether this is the first time that the circuit is sent.
        """
        limits = self.backend.max_circuits, provider_of(self.backend).max_circuits
        jobs: list[tuple[int, list[tuple[int, bool]]]] = []
        for part, multiplicity in Counter(
            _split_shots(shots, max_shots(self.backend) or shots)
        ).items():
            members = [
                (index, repeat == 0 and not jobs)
                for repeat in range(multiplicity)
                for index in range(circuits)
            ]
            size = min(filter(None, (*limits, len(members))))
            jobs += [(part, members[i : i + size]) for i in range(0, len(members), size)]
        return jobs

    def _run_options(self, shots: int, rng: np.random.Generator) -> dict[str, object]:
        options = {**self._options, "shots": shots}
        if hasattr(self.backend.options, "memory") or provider_of(self.backend).asks_for_memory:
            options["memory"] = True
        if self._seed is not None and hasattr(self.backend.options, "seed_simulator"):
            options["seed_simulator"] = int(rng.integers(2**31))
        return options


# Parts of at most `cap` shots. Equal parts are preferred, since they can share a job.
def _split_shots(shots: int, cap: int) -> list[int]:
    fewest = ceil(shots / cap)
    for count in range(fewest, 2 * fewest):
        if shots % count == 0:
            return [shots // count] * count
    return [cap] * (fewest - 1) + [shots - cap * (fewest - 1)]


# How to fetch `jobs` later. If `described`, they were sent with their description.
def _retrieval_advice(backend: BackendV2, jobs: Sequence[JobV1], *, described: bool) -> str:
    if not hasattr(backend, "retrieve_job"):
        return NO_RETRIEVAL
    results = ", ".join(f'backend.retrieve_job("{job.job_id()}").result()' for job in jobs)
    if len(jobs) > 1:
        results = f"[{results}]"
    if described and provider_of(backend).returns_metadata:
        return f"To fetch it later: analyze({results})"
    return f"To fetch its shots later, keep this experiment: experiment.decode({results})"


class BackendJob(StatusJob):
    """The provider's jobs of one experiment, as one job. Its id is theirs, joined by commas.

    Attributes:
        jobs: The provider's jobs, in the order in which they were sent.
        advice: A sentence on how to fetch their results later.
    """

    def __init__(self, jobs: Sequence[JobV1], notes: Sequence[Note], advice: str) -> None:
        super().__init__(",".join(str(job.job_id()) for job in jobs))
        self.jobs = tuple(jobs)
        self.advice = advice
        self._notes = notes
        self._fetched: list[Any] = []  # kept because some providers give a result only once

    def result(self) -> PrimitiveResult:
        for job in self.jobs[len(self._fetched) :]:
            if (result := job.result()) is None:
                return None  # the server's reply was empty, and the caller may ask again
            self._fetched.append(result)
        return as_sampler_result(self._fetched, self._notes)

    def status(self) -> JobStatus:
        names = {status_name(job.status()) for job in self.jobs}
        if names == {"DONE"}:
            return JobStatus.DONE
        # A status that only the provider knows is not final, so the wait goes on.
        return JobStatus[next((name for name in _STATUS_PRECEDENCE if name in names), "RUNNING")]

    def cancel(self) -> bool:
        for job in self.jobs:
            job.cancel()
        return True
