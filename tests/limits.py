"""Every stated limit from both sides, each in a process whose memory is capped.

These take minutes, so they run only by name: pytest tests/limits.py
"""

import os
import signal
import subprocess
import sys

import pytest

from tests.oracles import run_python

PRELUDE = """
import resource
import numpy as np
from qiskit_qdisc import *
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_quantum_channel
from tests.families import random_states
TRINE = optimal_povm(library.trine())
def kets(n, dim):
    rows = np.random.default_rng(0).normal(size=(n, 2 * dim)).view(complex)
    return Ensemble(rows, normalize=True)
def phases(n, step):
    return [np.diag([1, np.exp(1j * k * step)]) for k in range(n)]
def cap(gib):
    with open("/proc/self/statm") as file:
        used = int(file.read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + int(gib * 2**30),) * 2)
Experiment(TRINE).run()
"""
# The code in n, the largest n that works, the GiB that it may take, and what the refusal says.
LIMITS = {
    "states": ("optimal_povm(np.broadcast_to([0.6, 0.8], (n, 2)))", 10**7, 3, "10,000,000"),
    "qubits of a label": ("optimal_povm(['0' * n, '+' * n])", 20, 1, "from 1 to 20"),
    "dense arrays": ("Ensemble(['0' * 12] * n).matrices", 4, 4, "1 GiB"),
    "span of the general solver": ("optimal_povm(kets(n, n), method='sdp')", 64, 2, "64 dim"),
    "kets": ("e = kets(n, n); assert check_optimality(optimal_povm(e), e)", 1024, 0.9, "1024 dim"),
    "pretty good": ("print(pretty_good_povm(kets(n, n)))", 1024, 0.9, "1024 dim"),
    "mixed states": ("optimal_povm(library.random_ensemble(3, dim=n, seed=0))", 512, 1, "512 dim"),
    "thermal states": (
        "optimal_povm(library.coherent(9 * 1j ** np.arange(4), dim=n, thermal=15))",
        512,
        1.2,
        "512 dim",
    ),
    "two states": ("minimax_povm(library.random_ensemble(2, dim=n, seed=0))", 1024, 1, "1024 dim"),
    "copies of two states": (
        "constrained_povm(library.random_ensemble(2, seed=0).copies(n), min_success=[0.999, None])",
        256,
        1,
        "256",
    ),
    "copies": ("print(unambiguous_povm(library.trine().copies(n)))", 10**6, 0.2, "1,000,000"),
    "mixed copies": ("optimal_povm(library.random_ensemble(2, seed=0).copies(n))", 256, 1, "256"),
    "ppt": ("ppt_povm(kets(n, 36), dims=(6, 6))", 9, 1.5, "16,777,216"),
    "unambiguous ppt": ("ppt_povm(kets(n, 16), dims=(4, 4), unambiguous=True)", 8, 1, "2,048"),
    "local": ("local_povm(kets(n, 64), dims=(4, 16), exclusion=True)", 8, 1, "32,768"),
    "two gates": (
        "optimal_probe([np.eye(n), np.diag(1j ** np.arange(n))])",
        1024,
        1,
        "1,024 for two",
    ),
    "uses of two gates": ("optimal_probe(phases(2, 0.001), uses=n).preparations", 1000, 1, "1,000"),
    "more gates": (
        "optimal_probe([np.diag(np.exp(0.1j * k * np.linspace(0, 1, n))) for k in range(3)])",
        256,
        1,
        "256 otherwise",
    ),
    "uses of more gates": ("optimal_probe(phases(4, 0.01), uses=n)", 32, 1, "32 times"),
    "uses of noisy channels": (
        "optimal_probe([random_quantum_channel(2, seed=s) for s in (1, 2)], uses=n)",
        3,
        2,
        "limit is 64",
    ),
    "repetitions": ("error_by_copies(['0', '+'], copies=n, povm=TRINE)", 3342, 1.5, "3,342"),
    "conditions": ("minimax_povm(kets(n, 16))", 128, 1.5, "too many"),
    "exhaustive": ("optimal_povm(library.symmetric(n), method='exhaustive')", 48, 1, "48 states"),
    "closed_form": ("closed_form(['0'] * (n - 1) + ['1'])", 64, 1, "64 states"),
    "circuit": ("naimark_circuit(optimal_povm(kets(2, 2**n)), search=False)", 7, 1, "limit is 7"),
    "noisy circuit": (
        "Experiment(optimal_povm(['0' * n, '1' * n]), backend=GenericBackendV2(7, seed=1))",
        6,
        1,
        "at most 6",
    ),
    "pure states": ("Experiment(optimal_povm(library.symmetric(n))).run()", 4096, 1, "4,096"),
    "parallel": ("print(Experiment(TRINE, parallel=n).run())", 1000, 1, "limit of 1000"),
    "samples": ("print(Experiment(TRINE, shots=n).run())", 333_333_333, 0.1, "333,333,333"),
    "samples as shots": (
        "analyze(Experiment(TRINE, shots=n).submit().result())",
        333_333_333,
        1.2,
        "333,333,333",
    ),
    "executions": (
        "from qiskit_ibm_runtime.fake_provider import FakeManilaV2\n"
        "Experiment(TRINE, backend=FakeManilaV2(), shots=n).run()",
        2_000_000,
        1,
        "10,000,000",
    ),
}
# Little memory and no solver: a refusal that came after the work would run out of one or the other.
EARLY = {
    "optimal_povm(['0'] * 10_000_001)": (0.2, "10,000,000"),
    "optimal_povm(library.random_ensemble(2, seed=0).copies(11), method='sdp')": (1, "dimensions"),
    "Experiment(optimal_povm(kets(2, 128)), backend=GenericBackendV2(8, seed=1))": (1, "at most 6"),
    "optimal_batch(['0', '1'], np.broadcast_to([0.5, 0.5], (2**34 // 82 + 1, 2)))": (0.2, "16 GiB"),
}


def refusal(code, gib, setup=""):
    body = "\n    ".join(code.splitlines())
    attempt = f"try:\n    {body}\nexcept ValueError as error:\n    print(error)"
    return run_python(f"{PRELUDE}{setup}\ncap({gib})\n{attempt}")


@pytest.mark.parametrize("name", LIMITS)
def test_the_limit_can_be_reached(name):
    code, limit, gib, _ = LIMITS[name]
    assert run_python(f"{PRELUDE}\ncap({gib})\nn = {limit}\n{code}\nprint('done')").endswith(
        "done\n"
    )


@pytest.mark.parametrize("name", LIMITS)
def test_one_more_is_refused(name):
    code, limit, gib, message = LIMITS[name]
    assert message in refusal(code, min(gib, 1), f"n = {limit + 1}")


@pytest.mark.parametrize("code", EARLY)
def test_a_refusal_comes_before_the_work(code):
    gib, message = EARLY[code]
    forbid = """
import qiskit_qdisc.circuits.shortest as shortest
shortest.synthesize = None
svd = np.linalg.svd
np.linalg.svd = lambda a, **k: svd(a, **k) if a.size < 10**5 else None
"""
    assert message in refusal(code, gib, forbid)


def test_an_interrupt_ends_a_long_simulation_within_one_batch():
    code = """
from qiskit_aer import AerSimulator
class Counting(AerSimulator):
    def run(self, circuits, **options):
        print(len(circuits), flush=True)
        return super().run(circuits, **options)
Experiment(optimal_povm(library.symmetric(4096)), backend=Counting(), shots=10**5).run()
print("finished")
"""
    command = [sys.executable, "-c", PRELUDE + code]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        batch = int(child.stdout.readline())
        os.kill(child.pid, signal.SIGINT)
        out, err = child.communicate()
    assert batch < 1000
    assert (out, "KeyboardInterrupt" in err) == ("", True)
