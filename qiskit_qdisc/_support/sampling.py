"""Random draws that NumPy does not make for whole tables."""

from __future__ import annotations

import numpy as np

from .arrays import IntArray


def draw_without_replacement(
    counts: IntArray, sizes: IntArray, rng: np.random.Generator
) -> IntArray:
    """The counts (last axis) of ``sizes`` of the shots, picked at random."""
    drawn, left = np.zeros(counts.shape, dtype=np.int64), counts.sum(axis=-1)
    for kind in range(counts.shape[-1]):
        left = left - counts[..., kind]
        # NumPy takes fewer than 10⁹ of a kind, and our own limit on shots is exactly that.
        these, others = np.minimum([counts[..., kind], left], 10**9 - 1)
        drawn[..., kind] = rng.hypergeometric(these, others, np.minimum(sizes, these + others))
        sizes = sizes - drawn[..., kind]
    return drawn
