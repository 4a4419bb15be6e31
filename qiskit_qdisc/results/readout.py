"""Correct a success rate, or its prediction, by the readout errors that the job measured.

A distribution p of bit strings is read as R p. Each bit is taken to be misread independently, so R
is a tensor product of 2 × 2 matrices, which two circuits calibrate: all zeros and all ones. The
success is s · p, where the score s of a bit string is its preparation's weight if it means a true
answer, and 0 otherwise.

``mitigate`` finds s · R⁻¹f for the measured frequencies f, by matrix inversion. ``recalibrate``
finds s · R p for the predicted p. Their standard errors are propagated to first order (the delta
method). Nothing is iterated, and the inverse costs O(strings³) for each replica.

Counts, distributions and scores have shape (replicas, preparations, strings). The calibration's
counts have shape (replicas, 2, strings).
"""

import numpy as np

from .._support import IntArray, RealArray
from ..circuits import readout_matrix
from ..quantum_info import qubits_for
from .statistics import NormalEstimate

# A readout whose two errors sum to more than this cannot be inverted to any purpose.
MAX_READOUT_ERRORS = 0.95
# The floor under the determinant of a bit's flips by gates, which is 0 if they randomise the bit.
MIN_DETERMINANT = 1e-3


def mitigate(counts: IntArray, calibration: IntArray, scores: RealArray) -> NormalEstimate | None:
    """The measured success with the readout errors undone; None if they are too large."""
    estimate = variance = 0.0
    for tallies, calibration_counts, score in zip(counts, calibration, scores, strict=True):
        errors, _ = _flip_rates(calibration_counts)
        if errors.sum(axis=1).max() > MAX_READOUT_ERRORS:
            return None
        inverse = np.linalg.inv(readout_matrix(errors))
        shots = tallies.sum(axis=1, keepdims=True)
        values = score @ inverse  # what a shot that reads each string adds to the estimate
        corrected = tallies / shots @ inverse.T
        # As d(R⁻¹) = −R⁻¹ dR R⁻¹, s · R⁻¹f has the value of (sR⁻¹) · R (R⁻¹f), and the same slope
        # in R but for its sign.
        read = _score_after_readout(corrected, values, calibration_counts, np.zeros_like(errors))
        estimate += read.value

        # A few pseudocounts keep the shot noise from vanishing where no error was seen.
        smoothed = tallies + 4 / counts.size
        smoothed /= smoothed.sum(axis=1, keepdims=True)
        centred = values - (smoothed * values).sum(axis=1, keepdims=True)
        variance += read.stderr**2 + float((smoothed * centred**2 / shots).sum())
    return NormalEstimate(estimate, float(np.sqrt(variance)))


def recalibrate(
    before_readout: RealArray, calibration: IntArray, gate_flips: RealArray, scores: RealArray
) -> NormalEstimate:
    """The predicted success under the measured readout.

    ``gate_flips``, of shape (replicas, bits, 2), says how often the calibration's gates leave each
    bit wrong before it is read. That part of the measured errors is not the readout's.
    """
    by_replica = map(_score_after_readout, before_readout, scores, calibration, gate_flips)
    values, stderrs = np.transpose(list(by_replica))
    return NormalEstimate(float(values.sum()), float(np.linalg.norm(stderrs)))


def _score_after_readout(
    distributions: RealArray, score: RealArray, calibration: IntArray, gate_flips: RealArray
) -> NormalEstimate:
    """s · R p on one replica, with the error that the calibration's shot noise gives it."""
    up, down = gate_flips.T
    determinant = np.maximum(1 - up - down, MIN_DETERMINANT)

    def score_at(rates: RealArray) -> float:
        # Each bit's measured matrix is the readout's times the gates'. Solve for the readout's.
        zero, one = (rates - gate_flips).T
        errors = np.array([zero * (1 - down) + up * one, one * (1 - up) + down * zero])
        return float((distributions @ readout_matrix((errors / determinant).T).T * score).sum())

    rates, variances = _flip_rates(calibration)
    value = score_at(rates)
    # The score is linear in each rate, so a step of 1 gives the exact slope.
    steps = np.eye(rates.size).reshape(-1, *rates.shape)
    slopes = np.array([score_at(rates + step) - value for step in steps])
    return NormalEstimate(value, float(np.sqrt(slopes**2 @ variances.ravel())))


def _flip_rates(calibration: IntArray) -> tuple[RealArray, RealArray]:
    """How often each bit was misread when it was 0 and 1, and the variances; shape (bits, 2)."""
    zeros, ones = calibration
    bits = np.arange(len(zeros))[:, None] >> np.arange(qubits_for(len(zeros))) & 1
    flips = np.stack([zeros @ bits, ones @ (1 - bits)], axis=1)
    shots = calibration.sum(axis=1)
    # Half a pseudocount keeps the variance from vanishing where no flip was seen.
    smoothed = (flips + 0.5) / (shots + 1)
    return flips / shots, smoothed * (1 - smoothed) / shots
