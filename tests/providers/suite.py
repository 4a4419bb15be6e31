"""The checks that every provider's real client must pass, over a stand-in for its server.

A provider's test module derives a class from ``ProviderChecks``, and has the fixtures ``server``
and ``backend``. Each client has an environment of its own: see .ci/run.
"""

import pickle

import numpy as np
import pytest

from qiskit_qdisc import (
    Experiment,
    ExperimentResult,
    Sweep,
    Tomography,
    analyze,
    library,
    optimal_povm,
)
from tests.oracles import assert_close, joint
from tests.providers.checks import CASES, TRINE, assert_counts_are_right
from tests.providers.stand_in import REASON


def curve(points):
    return [optimal_povm(library.mirror_symmetric(t, 0.3)) for t in np.linspace(1, 2.5, points)]


def build(kind, backend, shots=1000):
    if kind == "sweep":
        return Sweep(curve(3), backend=backend, shots=shots)
    return {"experiment": Experiment, "tomography": Tomography}[kind](
        TRINE, backend=backend, shots=shots
    )


def pasted(capsys, **names):
    """The value of the recovery line that was printed."""
    line = capsys.readouterr().err.partition("later: ")[2].splitlines()[0]
    *statements, expression = line.split("; ")
    exec("\n".join(statements), names)
    return eval(expression, names)


def counts_of(result):
    points = result if hasattr(result, "values") else [result]
    return [point.counts.tolist() for point in points]


class ProviderChecks:
    """Attributes say what the provider does, and so what a result may claim."""

    keeps_qubits = keeps_measurement_fixed = True
    lists_errors = False
    reason = REASON

    def name_of(self, qubit):
        """What a request calls the qubit of this index."""
        return qubit

    @pytest.fixture
    def names(self, backend):
        """The variables that a recovery line may use, besides the object that sent the job."""
        return {"backend": backend, "analyze": analyze}

    @pytest.mark.parametrize("case", CASES)
    def test_an_experiment(self, backend, case):
        result = assert_counts_are_right(backend, case, 0.04)
        assert (result.predicted_noisy is not None) == self.lists_errors

    def test_a_sweep(self, backend):
        for point, povm in zip(build("sweep", backend).run(), curve(3), strict=True):
            exact = joint(povm.effects, povm.ensemble.matrices, np.ones(3))
            assert_close(point.confusion, exact, 0.06)

    def test_a_tomography(self, backend):
        assert build("tomography", backend).run().fidelity > 0.95

    def test_the_request_names_the_qubits_that_are_printed(self, backend, server):
        experiment = Experiment(TRINE, backend=backend, shots=100)
        result = experiment.run()
        if not self.keeps_qubits:
            assert "which the provider chooses" in str(experiment)
            assert "qubits that the provider chose" in str(result)
            assert (result.predicted_noisy, result.to_dict()["qubits"]) == (None, "")
            with pytest.warns(UserWarning, match="chooses its qubits itself"):
                Experiment(TRINE, backend=backend, qubits=(2, 3))
            return
        chosen = Experiment(optimal_povm(["0", "1"]), backend=backend, shots=100, qubits=(3,))
        for job in (experiment, chosen):
            server.jobs.clear()
            result = job.run()
            printed = {self.name_of(qubit) for qubit in result.qubits[0]}
            for circuit in (circuit for sent in server.jobs for circuit in sent.circuits):
                assert {qubit for _, qubits, _ in circuit for qubit in qubits} <= printed
            assert all(str(name) in str(job) and str(name) in str(result) for name in printed)
        assert result.qubits == ((3,),)

    def test_a_bound_is_beaten_only_by_one_fixed_measurement(self, backend, server, tmp_path):
        Experiment(TRINE, backend=backend, shots=2000).run().save(tmp_path / "result.json")
        text = str(ExperimentResult.load(tmp_path / "result.json"))
        assert ("without an ancilla" in text) == self.keeps_measurement_fixed
        assert ("not assured" in text) != self.keeps_measurement_fixed
        if self.keeps_measurement_fixed:
            circuits = [circuit for sent in server.jobs for circuit in sent.circuits][:3]
            # The preparation has no two-qubit gate, so the measurement has begun by the first.
            starts = [[len(q) for _, q, _ in circuit].index(2) for circuit in circuits]
            first, *others = (c[start:] for c, start in zip(circuits, starts, strict=True))
            assert others == [first, first]

    def test_many_shots_and_many_circuits_are_split(self, backend, server):
        shots = int(min(server.max_shots, 10_000)) * 2 + 3
        result = Experiment(optimal_povm(["0", "+"]), backend=backend, shots=shots).run()
        assert (result.counts.sum(axis=2) == shots).all()
        assert abs(result.empirical - result.predicted) < 0.02
        server.jobs.clear()
        result = Sweep(curve(35), backend=backend, shots=100).run()
        assert len(server.jobs) > 1
        assert abs(np.mean(result.empirical - result.predicted)) < 0.02

    def test_an_outage_is_outlasted(self, backend, server):
        server.outage = 60
        assert build("experiment", backend).run().counts.any()
        assert server.outage < 0

    @pytest.mark.parametrize("failing", [0, 1])
    def test_a_failed_job_keeps_its_reason(self, backend, server, failing):
        server.failing = failing
        with pytest.raises(RuntimeError, match=self.reason):
            Sweep(curve(1 + 34 * failing), backend=backend, shots=100).run()

    @pytest.mark.parametrize("kind", ["experiment", "sweep", "tomography"])
    def test_the_recovery_line_works_when_pasted(self, backend, server, names, capsys, kind):
        job = build(kind, backend, shots=int(min(server.max_shots, 10_000)) + 3)
        kept = pickle.dumps(job)
        result = job.run()
        recovered = pasted(capsys, **names, **{kind: pickle.loads(kept)})
        assert type(recovered) is type(result)
        assert (counts_of(recovered), recovered.job_id) == (counts_of(result), result.job_id)

    def test_parts_may_come_in_any_order_but_none_may_lack(self, backend):
        sweep = Sweep(curve(35), backend=backend, shots=100)
        job = sweep.submit()
        parts = [part.result() for part in job.jobs]
        assert counts_of(sweep.analyze(parts[::-1])) == counts_of(analyze(job.result()))
        with pytest.raises(ValueError, match="lacks the part"):
            sweep.analyze(parts[1:])
