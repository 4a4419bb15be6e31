"""What an experiment, a sweep or a tomography makes of a result that was fetched later."""

import pickle

import numpy as np
import pytest
from qiskit.primitives import PrimitiveResult, SamplerPubResult

from qiskit_qdisc import Experiment, Sweep, Tomography, analyze, optimal_povm
from tests.devices.test_other_backends import Other
from tests.providers.checks import TRINE

PAIR = optimal_povm(["0", "+"])
BUILDERS = {
    "experiment": lambda **options: Experiment(TRINE, shots=200, **options),
    "sweep": lambda **options: Sweep([TRINE, PAIR], shots=200, **options),
    "tomography": lambda **options: Tomography(TRINE, shots=200, **options),
}


def counts_of(result):
    return [point.counts.tolist() for point in (result if hasattr(result, "values") else [result])]


@pytest.mark.parametrize("kind", BUILDERS)
def test_a_samplers_result_is_read_with_or_without_its_metadata(kind):
    sender = BUILDERS[kind](seed=1)
    result = sender.submit().result()
    bare = PrimitiveResult([SamplerPubResult(pub.data) for pub in result])
    later = pickle.loads(pickle.dumps(sender))
    assert counts_of(later.analyze(result)) == counts_of(analyze(result))
    assert counts_of(later.analyze(bare)) == counts_of(analyze(result))


@pytest.mark.parametrize("kind", BUILDERS)
def test_bare_parts_are_read_in_any_order_and_none_may_lack(kind):
    sender = BUILDERS[kind](backend=Other(cap=100, circuits=2))
    job = sender.submit()
    expected = counts_of(analyze(job.result()))
    parts = [part.result() for part in job.jobs]
    for run in (run for part in parts for run in part.results):
        run.header = {}
    assert counts_of(sender.analyze(parts[::-1])) == expected
    with pytest.raises(ValueError, match=r"experiment\.analyze"):
        analyze(parts)
    with pytest.raises(ValueError, match="lacks the part other-0"):
        sender.analyze(parts[1:])
    with pytest.raises(ValueError, match="each of them once"):
        sender.analyze([*parts, parts[0]])


def test_the_result_of_another_job_is_refused():
    result = Experiment(PAIR, shots=10).submit().result()
    for other in (Experiment(optimal_povm(["0", "r"])), Sweep([PAIR]), Tomography(PAIR)):
        with pytest.raises(ValueError, match="another measurement or of other states"):
            other.analyze(result)


def test_shots_that_a_client_sorted_are_not_taken_for_a_drift():
    experiment = Experiment(PAIR, backend=Other(), shots=2000)
    (result,) = (part.result() for part in experiment.submit().jobs)
    for run in result.results:
        run.data.memory.sort()
    analysed = experiment.analyze(result)
    assert analysed.drift_p_value is None
    assert np.abs(analysed.empirical - analysed.predicted) < 0.03


def test_parts_that_are_repeated_missing_or_foreign_do_not_pass_in_silence():
    backend = Other(cap=100, circuits=2)
    own, foreign = (
        [part.result() for part in Experiment(povm, backend=backend, shots=300).submit().jobs]
        for povm in (PAIR, optimal_povm(["0", "1"]))
    )
    for wrong in (own + own, own + foreign, own[:2] + foreign[2:]):
        with pytest.raises(ValueError, match="repeat a job, or are of several"):
            analyze(wrong)
    with pytest.raises(ValueError, match="400 shots of a circuit, but 300"):
        analyze([*own, own[1]])
    with pytest.raises(ValueError, match="incomplete"):
        analyze(own[1:])
    with pytest.warns(UserWarning, match="200 shots of a circuit, but 300"):
        assert analyze(own[:2]).counts.sum() == 400


def test_bare_shots_of_a_job_that_is_not_remembered_get_a_warning():
    experiment = Experiment(PAIR, backend=Other(), shots=100)
    before = pickle.dumps(experiment)
    job = experiment.submit()
    assert experiment.analyze(job.result()).job_id == analyze(job.result()).job_id == "other-0"
    result = job.jobs[0].result()
    for run in result.results:
        run.header = {}
    with pytest.warns(UserWarning, match="no record of sending the job other-0"):
        pickle.loads(before).analyze(result)
