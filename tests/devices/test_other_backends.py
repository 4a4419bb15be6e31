"""Backends of other providers, as small stand-ins. tests/providers has their real clients."""

import json
from functools import partial
from math import pi
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.circuit import Measure, Parameter, QuantumCircuit
from qiskit.circuit import library as gates
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2, JobStatus, Options
from qiskit.result import Result
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from qiskit_qdisc import Experiment, analyze, optimal_povm
from qiskit_qdisc.devices import Device, Transpiler, wait
from tests.providers.checks import CASES, TRINE, assert_counts_are_right

A, B = Parameter("a"), Parameter("b")
USUAL = [gates.RZGate(A), gates.SXGate(), gates.CZGate()]
BOUNDS = pytest.mark.skipif(not hasattr(Target, "has_angle_bounds"), reason="new in Qiskit 2.2")


class Other(BackendV2):
    """Refuses what its target does not allow, and returns its shots in the given ``form``."""

    target = max_circuits = None

    def __init__(self, offered=USUAL, form="binary", cap=None, circuits=None, line=False):
        super().__init__(name="other")
        self.form, self.max_shots, self.max_circuits, self.sent = form, cap, circuits, []
        self.target = Target(num_qubits=4)
        places = {1: [(q,) for q in range(4)], 2: [(q, q + 1) for q in range(3)]}
        for entry in [*offered, Measure()]:
            gate, bounds = entry if isinstance(entry, tuple) else (entry, None)
            where = dict.fromkeys(places[gate.num_qubits]) if line else None
            self.target.add_instruction(gate, where, **{"angle_bounds": bounds} if bounds else {})

    @classmethod
    def _default_options(cls):
        return Options(shots=100, memory=False)

    def run(self, circuits, shots, memory=False, **_):
        assert shots <= (self.max_shots or shots)
        assert len(circuits) <= (self.max_circuits or len(circuits))
        for circuit in circuits:
            for step in (step for step in circuit.data if step.name != "barrier"):
                qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
                assert self.target.instruction_supported(step.name, qubits, parameters=step.params)
        aer = AerSimulator().run(circuits, shots=shots, memory=True, seed_simulator=len(self.sent))
        runs = []
        for index, circuit in enumerate(circuits):
            data = aer.result().data(index)
            if self.form != "hexadecimal":
                data = {
                    "counts": aer.result().get_counts(index),
                    "memory": aer.result().get_memory(index),
                }
            if self.form == "counts":
                del data["memory"]
            runs.append(
                {
                    "shots": shots,
                    "success": True,
                    "data": data,
                    "header": {"metadata": circuit.metadata},
                }
            )
        name = f"other-{len(self.sent)}"
        result = Result.from_dict({"results": runs, "success": True, "job_id": name})
        self.sent.append(circuits)
        return SimpleNamespace(
            job_id=lambda: name, status=lambda: JobStatus.DONE, result=lambda: result
        )


@pytest.mark.parametrize("form", ["hexadecimal", "binary", "counts"])
@pytest.mark.parametrize("case", ["trine", "two copies"])
def test_every_form_of_shots_is_read_right(form, case):
    backend = Other(form=form)
    assert assert_counts_are_right(backend, case, 0.035).job_id == "other-0"
    assert_counts_are_right(backend, case, 0.035, BackendSamplerV2(backend=backend))


def test_shots_that_qiskits_sampler_misread_are_pointed_out():
    backend = Other(form="counts")
    misread = BackendSamplerV2(backend=backend).run(Experiment(TRINE, backend=backend).pubs)
    with pytest.warns(UserWarning, match="BackendSamplerV2 misread"):
        analyze(misread.result())


@pytest.mark.parametrize(
    ("shots", "circuits", "jobs"), [(4096, None, 1), (4099, None, 2), (4096, 5, 3)]
)
def test_shots_and_circuits_are_split_over_the_caps(shots, circuits, jobs):
    backend = Other(cap=2000, circuits=circuits)
    result = assert_counts_are_right(backend, "trine", 0.035, shots=shots)
    assert result.job_id == ",".join(f"other-{i}" for i in range(jobs))
    described = ["priors" in json.dumps(c.metadata) for job in backend.sent for c in job]
    assert described == [True] + [False] * (len(described) - 1)


def test_a_providers_own_results_are_analysed_and_decoded():
    experiment = Experiment(TRINE, backend=Other(circuits=2), shots=300)
    job = experiment.submit()
    own = [part.result() for part in job.jobs]
    assert np.array_equal(analyze(own).counts, analyze(job.result()).counts)
    assert analyze(own).job_id == job.job_id()
    assert np.array_equal(experiment.decode(own), experiment.decode(job.result()))
    with pytest.raises(ValueError, match="several jobs"):
        analyze(own[0])


@pytest.mark.parametrize("error", [ConnectionError, KeyboardInterrupt])
def test_jobs_that_were_sent_before_a_failure_are_named(monkeypatch, error):
    backend = Other(circuits=1)
    run = backend.run

    def run_twice(circuits, **options):
        if len(backend.sent) == 2:
            raise error
        return run(circuits, **options)

    monkeypatch.setattr(backend, "run", run_twice)
    with pytest.raises(error) as raised:
        Experiment(TRINE, backend=backend, shots=10).submit()
    assert raised.value.__notes__ == [
        "These jobs were sent before, and are not cancelled: other-0, other-1"
    ]


def test_the_advice_is_not_ibms(capsys):
    Experiment(TRINE, backend=Other(), shots=10).run()
    said = capsys.readouterr().err
    assert "other-0" in said
    assert "service.job" not in said


@pytest.mark.parametrize("line", [False, True])
@pytest.mark.parametrize(
    "offered",
    [
        [gates.RZGate(A), gates.RXGate(pi / 2), gates.CZGate()],
        [gates.RZGate(A), gates.RYGate(-pi / 2), gates.RXXGate(pi / 2)],
        [gates.RGate(A, B), gates.RZZGate(-pi / 2)],
        pytest.param([(gates.RGate(A, B), [(0, pi), (0, 2 * pi)]), gates.CZGate()], marks=BOUNDS),
        pytest.param(
            [
                (gates.RZGate(A), [(-pi, pi)]),
                (gates.RXGate(A), [(0, pi)]),
                (gates.RZZGate(A), [(0, pi / 2)]),
            ],
            marks=BOUNDS,
        ),
    ],
)
def test_fixed_and_bounded_angles_are_respected(offered, line):
    for case in CASES:
        assert_counts_are_right(Other(offered, line=line), case, 0.05, shots=2000)


def test_too_many_qubits_are_refused_before_sending():
    backend = Other()
    with pytest.raises(ValueError, match="need 6 qubits, but other has 4"):
        Experiment(TRINE, backend=backend, parallel=3)
    with pytest.raises(ValueError, match="need 6 qubits, but other has 4"):
        Experiment(TRINE, parallel=3).run(BackendSamplerV2(backend=backend))
    assert not backend.sent


@pytest.mark.parametrize("groups", [[(0, 1), (2, 3)], [(2, 3), (0, 1)]])
def test_a_users_gate_is_kept_only_on_the_qubits_that_have_it(groups):
    backend = Other(line=True)
    backend.target.add_instruction(gates.SwapGate(), {(0, 1): None})
    circuits = [QuantumCircuit(2), QuantumCircuit(2)]
    circuits[1].x(0)
    circuits[1].swap(0, 1)
    experiment = Experiment(
        optimal_povm(circuits), backend=backend, preparations=circuits, qubits=groups
    )
    assert experiment.circuits[1].count_ops()["swap"] == 1
    assert np.array_equal(experiment.run().confusion, np.eye(2))


def test_tuning_does_not_depend_on_what_was_compiled_before():
    device = Device(Other([gates.RZGate(A), gates.SXGate(), gates.CXGate()], line=True))
    circuit = QuantumCircuit(2, 2)
    circuit.barrier()
    circuit.sx(1)
    circuit.cx(0, 1)
    circuit.sxdg(1)
    transpiler = Transpiler(device)
    assert len(transpiler.native(circuit, (0, 1), tune=False)) == 1
    assert len(transpiler.native(circuit, (0, 1), tune=True)) == 2


def test_no_bound_is_beaten_where_one_fixed_measurement_is_not_assured():
    class Opaque:
        def run(self, pubs):
            return StatevectorSampler(seed=np.random.default_rng(0)).run(pubs)

    assert "without an ancilla" in str(Experiment(TRINE, seed=1).run())
    for result in (Experiment(TRINE, backend=Other()).run(), Experiment(TRINE).run(Opaque())):
        assert "not assured" in str(result)
        assert "without an ancilla" not in str(result)


def test_a_part_that_cannot_be_cancelled_does_not_spare_the_others():
    job = Experiment(TRINE, backend=Other(circuits=1), shots=10).submit()
    cancelled = []
    for part in job.jobs:
        part.cancel = partial(cancelled.append, part.job_id())
    job.jobs[1].cancel = partial(int, "it has ended")
    with pytest.raises(ValueError, match="it has ended"):
        job.cancel()
    assert sorted(cancelled) == ["other-0", "other-2"]


def test_an_instruction_that_the_backend_lacks_is_named():
    circuits = [QuantumCircuit(1), QuantumCircuit(1)]
    circuits[1].x(0)
    circuits[1].delay(100, 0)
    with pytest.raises(ValueError, match="has a delay, which other does not support"):
        Experiment(optimal_povm(["0", "1"]), backend=Other(), preparations=circuits)


def test_a_failure_is_no_outage_because_of_the_users_own_exception(monkeypatch):
    monkeypatch.setattr("time.sleep", pytest.fail)
    job = SimpleNamespace(job_id=lambda: "id", status=partial(int, "garbled"))
    try:
        raise FileNotFoundError
    except FileNotFoundError:
        with pytest.raises(RuntimeError, match="garbled"):
            wait(job, "")
