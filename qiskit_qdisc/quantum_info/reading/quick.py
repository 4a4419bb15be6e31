"""Read a few clean qubit states without NumPy, whose overhead would exceed the solving time."""

from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix

from ..state_stores import CheckedEnsemble, FewQubits
from .repair import SILENT_DEFECT, read_qubit

# Beyond this many states, the general reader's arrays are worth their overhead.
MAX_QUICK_STATES = 32


def read_quickly(states: Any, priors: Any) -> CheckedEnsemble | None:
    """The ensemble of a short list of one-qubit ``DensityMatrix`` objects, with floats as priors.

    Any other input gives None, and so does any defect that needs a warning or an error. The caller
    then turns to ``check_ensemble``, which has the messages. Types are compared exactly, since a
    subclass, such as a named tuple, may carry labels.
    """
    if type(states) not in (list, tuple) or not 0 < len(states) <= MAX_QUICK_STATES:
        return None
    xs, ys, zs = [], [], []
    worst = 0.0
    for state in states:
        if type(state) is not DensityMatrix:
            return None
        data = state.data
        if data.shape != (2, 2):
            return None
        (m00, m01), (m10, m11) = data.tolist()
        x, y, z, defect = read_qubit(m00, m01, m10, m11, 0.0)
        if defect > worst:  # faster than a call of max
            worst = defect
        xs.append(x)
        ys.append(y)
        zs.append(z)
    if worst > SILENT_DEFECT:
        return None
    if priors is None:
        return CheckedEnsemble(FewQubits(xs, ys, zs), [1.0 / len(xs)] * len(xs), None, worst)
    if type(priors) is np.ndarray:
        priors = priors.tolist()
    if type(priors) not in (list, tuple) or len(priors) != len(xs):
        return None
    total = 0.0
    for prior in priors:
        if type(prior) is not float or prior < 0.0:
            return None
        total += prior
    if not abs(total - 1) <= SILENT_DEFECT:  # written so that NaN fails too
        return None
    return CheckedEnsemble(FewQubits(xs, ys, zs), [prior / total for prior in priors], None, worst)
