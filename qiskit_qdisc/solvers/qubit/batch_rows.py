"""The loop that validates, solves and certifies the rows of a batch. A row is one qubit ensemble.

Each row goes through ``pivoting.search`` and ``kernel.certificate``, as a single ensemble does. The
same source runs in the interpreter, as ``solve_rows``, and compiled by numba, as
``compiled_rows()``. It words no errors or warnings, and only reports the rows that need one.
"""

import inspect
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from ..._support import compile_cached
from ...quantum_info import MAX_ROUNDING, SILENT_DEFECT, components, read_qubit
from . import kernel, pivoting

# Keeps two threads from compiling at once.
_COMPILING = threading.Lock()


def solve_rows(
    states: Any,
    priors: Any,
    floor: float,
    scratch: Any,
    ties: Any,
    success: Any,
    gap: Any,
    gamma: Any,
    identified: Any,
) -> tuple[int, int, int]:
    """Solve R ensembles of N states, and write the answers into the last four arguments.

    All arrays are flat. A 2 × 2 matrix takes 8 floats: the real and the imaginary part of each
    entry, row by row.

    Args:
        states: R·N density matrices, or N that serve for every row.
        priors: R·N priors, or N that serve for every row.
        floor: An eigenvalue of a state up to this is round-off; see ``noise_floor``.
        scratch: Four work arrays of N floats, for the ``Balls`` of the current row.
        ties: A work array of ``MAX_TIED`` + 1 integers, for ``pivoting.search``.
        success: Receives R success probabilities.
        gap: Receives R differences between Tr Γ and the success probability.
        gamma: Receives R matrices Γ.
        identified: R·N flags, all False on entry. Those of the identified states are set.

    Returns:
        The row at which the loop stopped because it is invalid or uncertified (or −1), the row that
        needed the largest repair beyond round-off (or −1), and the number of repaired rows.
    """
    p, x, y, z = balls = (
        _uncounted(scratch[0]),
        _uncounted(scratch[1]),
        _uncounted(scratch[2]),
        _uncounted(scratch[3]),
    )
    count = len(p)
    state_step = 8 * count if len(states) > 8 * count else 0
    prior_step = count if len(priors) > count else 0
    worst_row, worst_defect = -1, SILENT_DEFECT
    repaired = 0
    for row in range(len(success)):
        # The defect is the row's distance from a valid ensemble. Up to SILENT_DEFECT it is
        # round-off, up to MAX_ROUNDING it is repaired and reported, and beyond that the row is
        # refused.
        total = 0.0
        for j in range(count):
            prior = priors[row * prior_step + j]
            if not prior >= -SILENT_DEFECT:  # written so as to refuse NaN too
                return row, worst_row, repaired
            p[j] = max(prior, 0.0)
            total += p[j]
        defect = abs(total - 1.0)
        if defect > MAX_ROUNDING:
            return row, worst_row, repaired
        likeliest = 0
        for j in range(count):
            at = row * state_step + 8 * j
            rx, ry, rz, state_defect = read_qubit(
                complex(states[at], states[at + 1]),
                complex(states[at + 2], states[at + 3]),
                complex(states[at + 4], states[at + 5]),
                complex(states[at + 6], states[at + 7]),
                floor,
            )
            defect = max(defect, state_defect)
            prior = p[j] / total
            p[j], x[j], y[j], z[j] = prior, prior * rx, prior * ry, prior * rz
            if prior > p[likeliest]:
                likeliest = j
        if defect > SILENT_DEFECT:
            if defect > MAX_ROUNDING:
                return row, worst_row, repaired
            repaired += 1
            if defect > worst_defect:
                worst_row, worst_defect = row, defect

        (_, subset, weights, b), a = pivoting.search(
            balls, likeliest, p[likeliest], _uncounted(ties), pivoting.farthest, pivoting.tied
        )
        effects = kernel.effects_h3(balls, subset, weights)
        value, defect = kernel.certificate(balls, subset, effects, a)
        if not defect <= pivoting.MAX_QUBIT_GAP:
            return row, worst_row, repaired
        success[row] = min(value, 1.0)
        gap[row] = max(a - value, 0.0)
        for slot in range(kernel.size(subset)):
            identified[row * count + subset[slot]] = effects[slot][0] > 0.0
        # Γ = (a + b·σ)/2
        for k, entry in enumerate((a + b[2], 0.0, b[0], -b[1], b[0], b[1], a - b[2], 0.0)):
            gamma[8 * row + k] = 0.5 * entry
    return -1, worst_row, repaired


def _uncounted(array: Any) -> Any:
    """The array itself. In compiled code, a view of it that has no reference count.

    numba updates the count whenever an array is passed to a function, even to an inlined one, and
    in the kernel that would take longer than the arithmetic. A view made from a pointer has no
    count. It does not keep the memory alive either, so use this only on arguments from Python.
    """
    return array


def compiled_rows() -> Callable[..., tuple[int, int, int]] | None:
    """``solve_rows`` as machine code that releases the GIL, or None if numba is not installed."""
    with _COMPILING:
        return _compile()


@cache
def _compile() -> Callable[..., tuple[int, int, int]] | None:
    try:
        import numba.extending
    except ImportError:
        return None

    def view_from_pointer(array):  # type: ignore[no-untyped-def]  # numba compares signatures
        pointer = array.ctypes
        return numba.carray(pointer, array.shape, array.dtype)

    options = {"forceinline": True, "locals": {"pointer": numba.types.voidptr}}
    numba.extending.overload(_uncounted, jit_options=options)(lambda array: view_from_pointer)

    helpers = [
        function
        for module in (kernel, pivoting)
        for _, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__
    ]
    floats = numba.float64[::1]
    read_only_floats = numba.types.Array(numba.float64, 1, "C", readonly=True)
    signature = (
        read_only_floats,  # states
        read_only_floats,  # priors
        numba.float64,  # floor
        numba.types.UniTuple(floats, 4),  # scratch
        numba.intp[::1],  # ties
        floats,  # success
        floats,  # gap
        floats,  # gamma
        numba.boolean[::1],  # identified
    )
    return compile_cached(
        solve_rows, signature, [components, read_qubit, *helpers], error_model="numpy"
    )
