"""Turn what ``backend.run`` returned into a sampler's result, whatever form its shots have.

A provider knows circuits and not pubs. So each row of each pub is sent as a circuit whose metadata
has a note, ``{"pub": index, "row": index}``. The note of a pub's first row also has the key
``"whole"``, with the pub's shape, registers and metadata. A row that needed more shots than the
backend allows was sent several times, and its shots are joined again here.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from math import prod
from typing import Any, TypeAlias, cast

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.result import Result

from .._support import IntArray, warn
from .providers import PROVIDERS

NOTE_KEY = "qiskit_qdisc_circuit"
Note: TypeAlias = dict[str, Any]

# Counts that a provider has rounded from probabilities, or post-selected, differ in their totals.
# A spread of up to this fraction, plus one shot for each bit string, passes without a warning.
_USUAL_SHOT_SPREAD = 0.02
_NO_DESCRIPTION = (
    "This result does not carry the description of a qiskit_qdisc experiment: it is another "
    "job's, or its provider does not return circuit metadata. Check the job id, or use the "
    "object that sent the job: experiment.analyze(result), and likewise for a sweep or tomography."
)


def notes_for(pubs: Sequence[SamplerPub]) -> list[Note]:
    """One note for each circuit, in the order of the pubs and their rows."""
    notes: list[Note] = []
    for index, pub in enumerate(pubs):
        notes += [{"pub": index, "row": row} for row in range(pub.size)]
        notes[-pub.size]["whole"] = {
            "shape": list(pub.shape),
            "registers": [[register.name, register.size] for register in pub.circuit.cregs],
            "metadata": pub.circuit.metadata,
        }
    return notes


def without_description(note: Note) -> Note:
    """The part of a note that says which circuit it belongs to."""
    return {"pub": note["pub"], "row": note["row"]}


def as_metadata(note: Note) -> dict[str, str]:
    """A note as a circuit's metadata. Text is the one form that every provider keeps as it is."""
    return {NOTE_KEY: json.dumps(note)}


def provider_results(value: object) -> list[Result] | None:
    """``value`` as a list of Qiskit's ``Result``, if it is one or more of a provider's results."""
    items = list(value) if isinstance(value, list | tuple) else [value]
    results = list(map(_as_result, items))
    if any(results) and any(item is None for item in items):
        raise ValueError(
            f"Part {items.index(None)} of this result is None, as it is for a job that failed or "
            "was cancelled. All parts are needed; look that job up at its provider."
        )
    return results if results and all(results) else None


def _as_result(value: object) -> Result | None:
    if isinstance(value, Result):
        return value
    return next(filter(None, (kind.as_result(value) for kind in PROVIDERS.values())), None)


def is_described(results: Sequence[Result]) -> bool:
    """Whether some circuit of these results came back with a description."""
    return any("whole" in (_returned_note(run) or ()) for run in _runs(results))


def is_numbered(results: Sequence[Result]) -> bool:
    """Whether every circuit came back with its note, so that the results may be in any order."""
    return all(map(_returned_note, _runs(results)))


def _runs(results: Sequence[Result]) -> list[Any]:
    for result in results:
        if not (result.results and all(run and run.success for run in result.results)):
            raise RuntimeError(f"The backend reports that circuits of {result.job_id} did not run.")
    return [run for result in results for run in result.results]


def as_sampler_result(
    results: Sequence[Result], notes: Sequence[Note] | None = None
) -> PrimitiveResult:
    """The results of a provider's jobs, regrouped into the pubs that were submitted.

    Args:
        results: One for each job. If they have no notes, in the order in which they were sent.
        notes: One for each distinct circuit. By default they are read from the results.
    """
    runs = _runs(results)
    if is_numbered(results):
        places = [cast(Note, _returned_note(run)) for run in runs]
    elif notes is None:
        raise ValueError(_NO_DESCRIPTION)
    elif len(runs) % len(notes):
        raise ValueError(
            f"These results hold {len(runs)} circuits, but the job sends {len(notes)} or a "
            "multiple of that. Pass the results of all its parts, in the order of their ids."
        )
    else:
        places = list(notes) * (len(runs) // len(notes))
    run_data: dict[tuple[int, int], list[Any]] = defaultdict(list)
    for note, run in zip(places, runs, strict=True):
        run_data[note["pub"], note["row"]].append(run.data)
    descriptions = {note["pub"]: note["whole"] for note in notes or places if "whole" in note}
    if any(pub not in descriptions for pub, _ in run_data):
        raise ValueError(_NO_DESCRIPTION)
    return PrimitiveResult(
        [_pub_result(pub, descriptions[pub], run_data) for pub in sorted(descriptions)],
        {"version": 2},
    )


def _returned_note(run: Any) -> Note | None:
    # Some providers return a circuit's metadata in the header, and others with the data.
    header = getattr(run, "header", None)
    in_header = header.get("metadata") if isinstance(header, Mapping) else None
    for metadata in (in_header, getattr(run.data, "metadata", None)):
        if isinstance(metadata, Mapping) and NOTE_KEY in metadata:
            return cast(Note, json.loads(metadata[NOTE_KEY]))
    return None


# One pub's result. `run_data` has the data of every run, by pub and row.
def _pub_result(
    pub: int, description: Note, run_data: Mapping[tuple[int, int], list[Any]]
) -> SamplerPubResult:
    shape = tuple(description["shape"])
    sizes = [size for _, size in description["registers"]]
    data_by_row = [run_data.get((pub, row), []) for row in range(prod(shape))]
    if not all(data_by_row):
        raise ValueError(
            "This result is incomplete: the experiment was sent as several jobs. "
            "Pass the results of all of them in one list."
        )
    rng = np.random.default_rng(pub)  # seeded, so that a result always reads the same
    decoded = [[_shots(data, sizes, rng) for data in row] for row in data_by_row]
    rows = [np.concatenate([shots for shots, _ in row]) for row in decoded]

    # All rows of a pub must have the same number of shots, so any surplus is dropped at random.
    least, most = min(map(len, rows)), max(map(len, rows))
    if most - least > _USUAL_SHOT_SPREAD * most + 2 ** max(sizes):
        warn(f"The circuits returned from {least:,} to {most:,} shots; {least:,} of each are used.")
    stacked = np.array([row[np.sort(rng.permutation(len(row))[:least])] for row in rows])
    registers = {
        name: BitArray(stacked[:, :, index].reshape(*shape, least, 1), size)
        for index, (name, size) in enumerate(description["registers"])
    }
    metadata = {
        "shots": least,
        "circuit_metadata": description["metadata"],
        "shots_in_order": all(in_order for row in decoded for _, in_order in row),
    }
    return SamplerPubResult(DataBin(**registers, shape=shape), metadata)


def _shots(data: Any, sizes: list[int], rng: np.random.Generator) -> tuple[IntArray, bool]:
    """The shots of one run of a circuit whose registers have these ``sizes``.

    Returns:
        The registers' values, of shape (shots, registers), and whether the shots are in the order
        in which they were taken. If that order is not known, they are shuffled.
    """
    width = sum(sizes)
    counts: Counter[int] = Counter()
    for string, count in (getattr(data, "counts", None) or {}).items():
        counts[_parse_bits(string, width)] += round(count)
    memory = [_parse_bits(string, width) for string in getattr(data, "memory", None) or ()]
    # If the two disagree the counts are used, since a provider may have corrected only those.
    in_order = bool(memory) and (not counts or counts == Counter(memory))
    values = memory if in_order else list(counts.elements())
    # Where a device reports only frequencies, a client may list equal shots one after another.
    changes = sum(first != second for first, second in pairwise(values))
    if 0 < changes == len(set(values)) - 1:
        in_order = False
    if not values:
        raise RuntimeError("The backend returned neither counts nor memory for a circuit.")
    # A value may be too long for NumPy's integers, so Python splits each distinct one, once.
    index_of = {value: index for index, value in enumerate(dict.fromkeys(values))}
    fields = list(zip(accumulate([0, *sizes]), sizes, strict=False))
    split = [[(value >> start) % 2**size for start, size in fields] for value in index_of]
    shots = np.array(split, dtype=np.uint8)[[index_of[value] for value in values]]
    return (shots if in_order else rng.permutation(shots)), in_order


# The value of a bit string that is given as a number, in hexadecimal or in binary.
def _parse_bits(string: object, width: int) -> int:
    value = -1
    if isinstance(string, int | np.integer):
        value = int(string)
    elif isinstance(string, str):
        with suppress(ValueError):
            value = int(string.replace(" ", ""), 16 if string.startswith("0x") else 2)
    if not 0 <= value < 2**width:
        raise RuntimeError(
            f"The backend returned {string!r:.60}, which is no string of {width} bits."
        )
    return value
