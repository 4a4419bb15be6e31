"""Checks that share no code with the package."""

import subprocess
import sys
import warnings
from functools import reduce
from pathlib import Path

import numpy as np
from qiskit.quantum_info import Operator
from scipy.linalg import null_space

from qiskit_qdisc import decode_counts

ROOT = Path(__file__).parent.parent


def assert_close(actual, expected, atol=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol, equal_nan=False)


def assert_valid(effects, atol=1e-12):
    assert_close(effects, effects.conj().swapaxes(1, 2), atol)
    assert_close(effects.sum(axis=0), np.eye(effects.shape[1]), atol)
    assert np.linalg.eigvalsh(effects).min() >= -atol


def joint(effects, states, priors):
    """P(state j and answer k)."""
    return np.einsum("j,jab,kba->jk", priors, states, effects).real


def assert_certified(povm, states, priors, atol=1e-12):
    assert_valid(povm.effects)
    achieved = np.einsum("j,jab,jba->", priors, states, povm.effects).real
    assert_close(achieved, povm.success_probability)
    assert_close(np.trace(povm.gamma), achieved, atol)
    assert np.linalg.eigvalsh(povm.gamma - priors[:, None, None] * states).min() >= -atol
    assert 0 <= povm.gap <= atol
    assert povm.identified == tuple(np.flatnonzero(povm.effects.any(axis=(1, 2))))


def implemented_effects(circuit, dim, key=None):
    """What a circuit measures, by Qiskit's own simulation; ``key`` is the circuit to decode by."""
    isometry = Operator(circuit.remove_final_measurements(inplace=False)).data[:, :dim]
    width = circuit.num_qubits
    meanings = [decode_counts(key or circuit, {f"{i:0{width}b}": 1}) for i in range(2**width)]
    return np.einsum("ik,ia,ib->kab", meanings, isometry.conj(), isometry)


def sdp(weights, bases=None, inconclusive=None):
    """Maximise Σ Tr(Aⱼπⱼ) by cvxpy.

    With ``bases``, πⱼ lies in the span of ``bases[j]`` and the effects may leave a remainder. With
    ``inconclusive`` = (ρ, rate), the remainder has that probability.
    """
    import cvxpy

    dim = len(weights[0])
    effects, constraints, objective = [], [], 0
    for weight, basis in zip(weights, bases or [np.eye(dim)] * len(weights), strict=True):
        if rank := basis.shape[1]:
            block = cvxpy.Variable((rank, rank), hermitian=rank > 1)
            constraints.append(block >> 0 if rank > 1 else block >= 0)
            effects.append(basis @ block @ basis.conj().T)
            objective += cvxpy.real(cvxpy.trace(weight @ effects[-1]))
    if not effects:
        return 0.0
    rest = np.eye(dim) - sum(effects)
    constraints.append(rest == 0 if bases is None and inconclusive is None else rest >> 0)
    if inconclusive is not None:
        constraints.append(cvxpy.real(cvxpy.trace(inconclusive[0] @ rest)) == inconclusive[1])
    return _solved(objective, constraints)


def unambiguous_bases(states):
    """For each state, the directions that no other state has any part in."""
    supports = [vectors[:, values > 1e-12] for values, vectors in map(np.linalg.eigh, states)]
    others = [np.hstack(supports[:j] + supports[j + 1 :]) for j in range(len(states))]
    return [null_space(columns.conj().T, rcond=1e-10) for columns in others]


def run_python(code, *args, env=None):
    """The output of ``code`` in a new interpreter."""
    command = [sys.executable, "-c", code, *map(str, args)]
    done = subprocess.run(command, capture_output=True, text=True, env=env, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def edges_of(circuit):
    """The qubits of each two-qubit gate."""
    steps = [step for step in circuit.data if len(step.qubits) == 2 and step.name != "barrier"]
    return [tuple(circuit.find_bit(qubit).index for qubit in step.qubits) for step in steps]


def likelihood_fit(states, counts):
    """The effects of maximum likelihood, by cvxpy."""
    import cvxpy

    dim = len(states[0])
    effects = [cvxpy.Variable((dim, dim), hermitian=True) for _ in counts.T]
    rows = np.reshape(states, (len(states), -1)).conj()
    terms = [
        n / counts.sum() @ cvxpy.log(cvxpy.real(rows @ cvxpy.vec(e, "C")))
        for n, e in zip(counts.T, effects, strict=True)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem = cvxpy.Problem(
            cvxpy.Maximize(sum(terms)), [sum(effects) == np.eye(dim), *(e >> 0 for e in effects)]
        )
        problem.solve(solver="CLARABEL")
    return np.array([effect.value for effect in effects])


def povm_fidelity(ideal, real):
    def root(matrices):
        values, vectors = np.linalg.eigh(matrices)
        return (
            vectors
            * np.sqrt(np.where(values > 1e-14, values, 0))[:, None]
            @ vectors.conj().swapaxes(1, 2)
        )

    return (
        np.einsum("kaa->k", root(root(ideal) @ real @ root(ideal))).sum().real / ideal.shape[1]
    ) ** 2


def _solved(objective, constraints, solver="CLARABEL"):
    import cvxpy

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return cvxpy.Problem(cvxpy.Maximize(objective), constraints).solve(solver=solver)


def _unknown_povm(states, count):
    """Effects as cvxpy variables, their constraints, and the table P(answer k | state j)."""
    import cvxpy

    dim = len(states[0])
    effects = [cvxpy.Variable((dim, dim), hermitian=True) for _ in range(count)]
    rows = np.reshape(states, (len(states), -1)).conj()
    table = cvxpy.real(rows @ cvxpy.vstack([cvxpy.vec(effect, "C") for effect in effects]).T)
    return effects, [sum(effects) == np.eye(dim), *(effect >> 0 for effect in effects)], table


def margins(table, priors, bounds):
    """By how much each bound of ``constrained_povm`` is kept, for numbers or cvxpy expressions."""
    count, found = len(priors), []
    given = [priors @ table[:, k] for k in range(count)]
    true = [priors[k] * table[k, k] for k in range(count)]
    if "max_error" in bounds:
        found.append(bounds["max_error"] - sum(given) + sum(true))
    for name, margin in {
        "min_success": lambda k, bound: table[k, k] - bound,
        "min_confidence": lambda k, bound: true[k] - bound * given[k],
        "max_false_alarm": lambda k, bound: bound - (given[k] - true[k]) / (1 - priors[k]),
    }.items():
        each = np.broadcast_to(bounds.get(name), count)
        found += [margin(k, bound) for k, bound in enumerate(each) if bound is not None]
    return found


def constrained_sdp(states, priors, bounds):
    _, constraints, table = _unknown_povm(states, len(states) + 1)
    constraints += [margin >= 0 for margin in margins(table, priors, bounds)]
    return _solved(sum(p * table[j, j] for j, p in enumerate(priors)), constraints)


def minimax_sdp(states):
    import cvxpy

    _, constraints, table = _unknown_povm(states, len(states))
    return _solved(cvxpy.min(cvxpy.diag(table)), constraints)


def ppt_sdp(states, priors, dims, sign=1):
    import cvxpy

    effects, constraints, table = _unknown_povm(states, len(states))
    constraints += [cvxpy.partial_transpose(effect, dims[::-1], 0) >> 0 for effect in effects]
    return (sign < 0) + _solved(sign * priors @ cvxpy.diag(table), constraints)


def probe_sdp(chois, priors, inputs):
    import cvxpy

    testers, constraints, table = _unknown_povm(chois, len(chois))
    state = cvxpy.Variable((inputs, inputs), hermitian=True)
    constraints[0] = sum(testers) == cvxpy.kron(state, np.eye(len(chois[0]) // inputs))
    return _solved(priors @ cvxpy.diag(table), [*constraints, cvxpy.trace(state) == 1])


def comb_sdp(chois, priors, inputs, uses, scheme="sequential", sign=1):
    """The most of sign·Σ pⱼTr(TⱼJⱼ^⊗uses) over all testers. The systems are in, out, in, out..."""
    import cvxpy

    outputs = len(chois[0]) // inputs
    dims = [inputs, outputs] * uses
    powers = np.array([reduce(np.kron, [choi] * uses) for choi in chois])
    if scheme == "parallel":
        order = [*range(0, 2 * uses, 2), *range(1, 2 * uses, 2)]
        axes = [0, *(1 + k for k in order), *(1 + 2 * uses + k for k in order)]
        powers = powers.reshape(-1, *dims, *dims).transpose(axes).reshape(powers.shape)
        dims = [inputs**uses, outputs**uses]
    testers, constraints, table = _unknown_povm(powers, len(powers))
    total, constraints = sum(testers), constraints[1:]
    while dims:  # the sum does not depend on the last output, and its part before is a tester's too
        size = int(np.prod(dims[:-1]))
        comb = cvxpy.Variable((size, size), hermitian=True)
        constraints.append(total == cvxpy.kron(comb, np.eye(dims[-1])))
        total = cvxpy.partial_trace(comb, [size // dims[-2], dims[-2]], 1)
        dims = dims[:-2]
    return _solved(sign * priors @ cvxpy.diag(table), [*constraints, total == 1])


def gram_sdp(gates, priors, uses, solver="CLARABEL"):
    """The same for unitaries in sequence, over the Gram matrices that each use can reach."""
    import cvxpy
    from scipy.linalg import block_diag, orth

    count, dim, _ = gates.shape
    basis, gram, constraints = np.ones((count, 1)) / np.sqrt(count), np.array([[count]]), []
    for _ in range(uses):
        size = basis.shape[1]
        block = cvxpy.Variable((size * dim, size * dim), hermitian=True)
        constraints += [block >> 0, cvxpy.partial_trace(block, [size, dim], 1) == gram]
        applied = (block_diag(*gates) @ np.kron(basis, np.eye(dim))).reshape(count, -1)
        basis = orth(applied)
        rows = (basis.conj().T @ applied).reshape(-1, dim, size * dim)
        linear_map = np.einsum("aoi,boj->abij", rows, rows.conj()).reshape(len(rows) ** 2, -1)
        gram = cvxpy.reshape(linear_map @ cvxpy.vec(block, "C"), (len(rows),) * 2, "C")
    answers = [cvxpy.Variable(gram.shape, hermitian=True) for _ in gates]
    constraints += [sum(answers) == gram, *(answer >> 0 for answer in answers)]
    gains = (p * b @ y @ b.conj() for p, b, y in zip(priors, basis, answers, strict=True))
    return _solved(cvxpy.real(sum(gains)), constraints, solver)


def unambiguous_ppt_sdp(states, priors, dims):
    import cvxpy
    from scipy.linalg import null_space

    effects, constraints = [], []
    for j in range(len(states)):
        kernel = null_space(np.delete(states, j, axis=0).sum(axis=0), 1e-12)
        block = cvxpy.Variable((kernel.shape[1],) * 2, hermitian=True)
        effects.append(kernel @ block @ kernel.conj().T)
        constraints.append(block >> 0)
    rest = np.eye(len(states[0])) - sum(effects)
    constraints += [cvxpy.partial_transpose(e, dims[::-1], 1) >> 0 for e in [*effects, rest]]
    gains = (p * cvxpy.trace(s @ e) for p, s, e in zip(priors, states, effects, strict=True))
    return _solved(cvxpy.real(sum(gains)), [*constraints, rest >> 0])
