"""The strategies with conditions, beside toqito or cvxpy: python -m tests.benchmarks.strategies"""

from functools import partial

import numpy as np

from qiskit_qdisc import constrained_povm, exclusion_povm, minimax_povm, ppt_povm
from tests.benchmarks.timing import against, duration, machine, race, table
from tests.families import random_states
from tests.oracles import constrained_sdp, minimax_sdp


def problems():
    """Name, our call, the peer's name, and its call for the success probability."""
    from toqito import state_opt

    rng = np.random.default_rng(0)
    for count, dim in ((3, 2), (4, 8)):
        states, priors = random_states(rng, count, dim, dim // 2)
        size, bounds = f"{count} states, d = {dim}", {"max_error": 0.05, "max_false_alarm": 0.03}
        yield (
            f"`constrained_povm`, {size}",
            partial(constrained_povm, states, priors, **bounds),
            "cvxpy",
            partial(constrained_sdp, states, priors, bounds),
        )
        yield (
            f"`minimax_povm`, {size}",
            partial(minimax_povm, states),
            "cvxpy",
            partial(minimax_sdp, states),
        )
    for count, dim, rank in ((2, 2, 1), (3, 8, 6)):
        states, priors = random_states(rng, count, dim, rank)
        # toqito refuses states that are Hermitian only to round-off.
        states = (states + states.conj().swapaxes(1, 2)) / 2
        peer = partial(
            state_opt.state_exclusion,
            list(states),
            list(priors),
            "unambiguous",
            primal_dual="primal",
            cvxopt_kktsolver="ldl",
            abs_ipm_opt_tol=1e-5,
        )
        yield (
            f"unambiguous exclusion, {count} states, d = {dim}",
            partial(exclusion_povm, states, priors, unambiguous=True),
            "toqito",
            lambda peer=peer: 1 - peer()[0],
        )
    for side in (2, 4):
        states, priors = random_states(rng, 4, side**2, 2)
        peer = partial(
            state_opt.state_distinguishability,
            list(states),
            list(priors),
            measurement="ppt",
            subsystems=[0],
            dimensions=[side, side],
        )
        yield (
            f"`ppt_povm`, 4 states, {side} × {side}",
            partial(ppt_povm, states, priors, dims=(side, side)),
            "toqito",
            lambda peer=peer: peer()[0],
        )


def main():
    machine("cvxpy", "toqito")
    rows = []
    for name, ours, peer, theirs in problems():
        found = ours()
        assert abs(found.success_probability - theirs()) < 1e-3, name
        times = race({"qdisc": ours, peer: theirs}, 3, 0.1)
        rows.append(
            [name, duration(times["qdisc"]), f"{found.gap:.0e}", peer, against(times, peer)]
        )
    table(["problem", "qdisc", "its gap", "beside", "its time"], rows)


if __name__ == "__main__":
    main()
