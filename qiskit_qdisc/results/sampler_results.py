"""Find a job of ours in a sampler's result, and count its shots."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import BitArray, PrimitiveResult, PubResult

from .._support import DAMAGE, from_plain
from ..circuits import REGISTER, histogram
from .formats import RESULT_FILE
from .job_contents import METADATA_KEY, JobContents, PubCounts
from .storage import JobData


class SampledJob(NamedTuple):
    """What a job held, and what the sampler returned for each of its pubs."""

    contents: JobContents
    pub_results: Sequence[PubResult]

    def shots(self, pub: int) -> list[BitArray]:
        """A pub's shots for each replica, with one axis for the rows."""
        rows, width = len(self.contents.pubs[pub].rows), self.contents.width_of(pub)
        registers = []
        for name in register_names(len(self.contents.designs[0].replicas)):
            bits = getattr(self.pub_results[pub].data, name, None)
            fits = isinstance(bits, BitArray) and (bits.size, bits.num_bits) == (rows, width)
            if bits is None or not (fits and bits.num_shots):
                raise ValueError(
                    f"This result is incomplete: pub {pub} should hold {width}-bit shots of shape "
                    f"({rows},) in register {name!r}, but has {bits!r:.80}. Run experiment.pubs "
                    "unchanged, with classified measurements."
                )
            registers.append(BitArray(bits.array.reshape(rows, bits.num_shots, 1), width))
        return registers

    def data(self, job_id: str | None) -> JobData:
        """The designs with their counts."""
        counts = [self._counts(pub) for pub in range(len(self.pub_results))]
        job = self.contents.with_counts(counts, job_id)
        with RESULT_FILE.reading("The description in this result"):
            job.check()
        return job

    def _counts(self, pub: int) -> PubCounts:
        shots = self.shots(pub)
        counts = np.array([histogram(bits) for bits in shots])
        half = shots[0].num_shots // 2
        if not (half and self.pub_results[pub].metadata.get("shots_in_order", True)):
            return PubCounts(counts, None)
        early = [histogram(BitArray(bits.array[:, :half], bits.num_bits)) for bits in shots]
        return PubCounts(counts, np.array(early))


def read_result(result: Any) -> SampledJob:
    """Read the tags of a V2 sampler's result, or of a list of its pub results."""
    if result is None:
        raise TypeError(
            "job.result() returned None, as it does when the server's reply is empty. The job is "
            "not lost: ask for its result again later, by its id."
        )
    is_list = isinstance(result, PrimitiveResult | list | tuple)
    if not is_list or not all(isinstance(item, PubResult) for item in result):
        raise TypeError(
            f"This takes the whole result of a V2 sampler, not {type(result).__name__}. "
            "Pass job.result(), or a list with that of each of its parts; what run() returned has "
            "answer_counts already."
        )
    contents = JobContents.from_tags([_read_tag(item, index) for index, item in enumerate(result)])
    # IBM's sampler says here if it twirled the measurements.
    options = getattr(result, "metadata", {}).get("options") or {}
    if (options.get("twirling") or {}).get("enable_measure"):
        contents = replace(contents, designs=[d.with_symmetric_readout() for d in contents.designs])
    return SampledJob(contents, list(result))


def register_names(replicas: int) -> list[str]:
    """The classical register of each replica."""
    return [REGISTER] if replicas == 1 else [f"{REGISTER}{index}" for index in range(replicas)]


def _read_tag(item: PubResult, index: int) -> dict[str, Any]:
    try:
        tag: dict[str, Any] = json.loads(item.metadata["circuit_metadata"][METADATA_KEY])
        from_plain(tuple[str, str], (tag["role"], tag["digest"]), "the tag")
    except DAMAGE:
        raise ValueError(
            f"Pub {index} of this result does not come from a qiskit_qdisc Experiment: its "
            "circuit metadata is missing or unreadable. Check the job id, and run "
            "experiment.pubs unchanged."
        ) from None
    RESULT_FILE.check_version(tag.get("version"), "This result")
    return tag
