"""What a job's own readout calibration says about its counts and its prediction."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._support import IntArray, RealArray
from ..circuits import readout_matrix
from ..quantum_info import qubits_for

# A readout whose two errors sum to more than this cannot be inverted to any purpose.
MAX_READOUT_ERRORS = 0.95


def mitigate(
    counts: IntArray, calibration: IntArray, scores: RealArray
) -> tuple[float, float] | None:
    """Σ score × probability with each bit's readout errors undone, and its standard error.

    The error is propagated to first order from the counts and from the calibration's own shots.

    Args:
        counts: Shape (copies, preparations, strings).
        calibration: Counts after preparing all zeros and all ones, shape (copies, 2, strings).
        scores: Shaped like ``counts``.
    """
    estimate = variance = 0.0
    for tallies, own, score in zip(counts, calibration, scores, strict=True):
        errors, variances = _flip_rates(own)
        if errors.sum(axis=1).max() > MAX_READOUT_ERRORS:
            return None
        readout = readout_matrix(errors)
        inverse, shots = np.linalg.inv(readout), tallies.sum(axis=1, keepdims=True)
        values, corrected = score @ inverse, tallies / shots @ inverse.T
        estimate += float((score * corrected).sum())

        # A few imagined shots keep the variances from vanishing where no error was seen.
        smoothed = tallies + 4 / counts.size
        smoothed /= smoothed.sum(axis=1, keepdims=True)
        centred = values - (smoothed * values).sum(axis=1, keepdims=True)
        variance += float((smoothed * centred**2 / shots).sum())
        for bit, direction in np.ndindex(errors.shape):
            moved = errors.copy()
            moved[bit, direction] += 1  # the matrix is linear in each error
            slope = (values @ (readout_matrix(moved) - readout) * corrected).sum()
            variance += float(slope**2 * variances[bit, direction])
    return estimate, float(np.sqrt(variance))


def recalibrate(
    before: RealArray, calibration: IntArray, spoilt: RealArray, scores: RealArray
) -> tuple[float, float]:
    """Σ score × probability under the readout that was measured, and its standard error.

    Args:
        before: The predicted distributions before readout, shape (copies, preparations, strings).
        calibration: As for ``mitigate``.
        spoilt: By copy, bit and prepared value, how often gates flip it. That is not readout.
        scores: Shaped like ``before``.
    """
    estimate = variance = 0.0
    for own, counts, flips, score in zip(before, calibration, spoilt, scores, strict=True):
        rates, variances = _flip_rates(counts)
        success = partial(_expected_score, own, score, flips)
        estimate += (value := success(rates))
        for place in np.ndindex(rates.shape):
            moved = rates.copy()
            moved[place] += 1e-6
            variance += float(((success(moved) - value) / 1e-6) ** 2 * variances[place])
    return estimate, float(np.sqrt(variance))


def _expected_score(
    before: RealArray, score: RealArray, spoilt: RealArray, rates: RealArray
) -> float:
    """Undo the gates' share of the measured flip ``rates``, and read ``before`` with the rest."""
    (a, b), (zero, one) = spoilt.T, (rates - spoilt).T
    errors = np.array([zero * (1 - b) + a * one, one * (1 - a) + b * zero]) / np.maximum(
        1 - a - b, 1e-3
    )
    return float((before @ readout_matrix(errors.T).T * score).sum())


def _flip_rates(calibration: IntArray) -> tuple[RealArray, RealArray]:
    """By bit and prepared value, how often it was read wrongly, and the variance of that."""
    zeros, ones = calibration
    bits = np.arange(len(zeros))[:, None] >> np.arange(qubits_for(len(zeros))) & 1
    flips, trials = np.stack([zeros @ bits, ones @ (1 - bits)], axis=1), calibration.sum(axis=1)
    # Half an imagined flip keeps the variance from vanishing where none was seen.
    smoothed = (flips + 0.5) / (trials + 1)
    return flips / trials, smoothed * (1 - smoothed) / trials
