"""Random circuits from which a fit can start: new ones, and variations of earlier ones."""

from collections.abc import Sequence
from itertools import cycle, islice
from math import pi

import numpy as np

from .ansatz import Ansatz, Edge

# How often a sweep runs outwards from its root, and how often it also has the edges outside its
# tree. No one kind of sweep suits every target.
_CHANCE_OF_REVERSAL = 0.3
_CHANCE_OF_ALL_EDGES = 0.5
# The noise, in radians, that moves a lengthened circuit off its parent's local minimum.
_JITTER = 0.1


class RandomStarts:
    """Draws circuits of ``width`` qubits with CZ gates on ``edges``, from a fixed seed."""

    def __init__(self, width: int, edges: Sequence[Edge]) -> None:
        self._width = width
        self.edges = edges
        self._rng = np.random.default_rng(0)

    def fresh(self, gates: int, count: int, unordered_every: int = 2) -> list[Ansatz]:
        """``count`` circuits with ``gates`` CZ gates and random angles.

        One in every ``unordered_every`` has independent random edges. The others repeat a sweep.
        """
        starts = []
        for number in range(1, count + 1):
            if gates == 0 or number % unordered_every == 0:
                edges = tuple(self._edge() for _ in range(gates))
            else:
                edges = tuple(islice(cycle(self._sweep()), gates))
                if self._rng.random() < _CHANCE_OF_REVERSAL:
                    edges = edges[::-1]
            starts.append(Ansatz(edges, self._rng.uniform(-pi, pi, 2 * self._width + 4 * gates)))
        return starts

    def with_new_angles(self, parent: Ansatz, count: int) -> list[Ansatz]:
        """``count`` circuits with the edges of ``parent`` and random angles."""
        draws = self._rng.uniform(-pi, pi, (count, len(parent.angles)))
        return [Ansatz(parent.edges, angles) for angles in draws]

    def lengthened(self, parents: Sequence[Ansatz], count: int) -> list[Ansatz]:
        """``count`` circuits, each a parent with a random gate inserted. None without parents."""
        starts = []
        for edges, angles in islice(cycle(parents), count):
            place = self._rng.integers(len(edges) + 1)
            edges = (*edges[:place], self._edge(), *edges[place:])
            angles = np.insert(angles, 2 * self._width + 4 * place, self._rng.uniform(-pi, pi, 4))
            starts.append(Ansatz(edges, angles + _JITTER * self._rng.normal(size=len(angles))))
        return starts

    def shortened(self, parents: Sequence[Ansatz], count: int) -> list[Ansatz]:
        """Up to ``count`` circuits, each a parent with the gate at a different place removed."""
        places = self._rng.permutation(len(parents[0].edges))[:count]
        return [
            Ansatz(
                edges[:place] + edges[place + 1 :],
                np.delete(angles, 2 * self._width + 4 * place + np.arange(4)),
            )
            for place, (edges, angles) in zip(places, cycle(parents))
        ]

    def _edge(self) -> Edge:
        return self.edges[int(self._rng.integers(len(self.edges)))]

    def _sweep(self) -> list[Edge]:
        """The edges of a random spanning tree, from the leaves to the root, and perhaps the rest.

        In that order, every qubit can pass its information on to the root.
        """
        reached = {int(self._rng.choice(np.ravel(self.edges)))}
        tree: list[Edge] = []
        while leaving := [edge for edge in self.edges if len(reached.intersection(edge)) == 1]:
            tree.insert(0, leaving[self._rng.integers(len(leaving))])
            reached.update(tree[0])
        is_spanning = reached.issuperset(np.ravel(self.edges))
        if is_spanning and self._rng.random() >= _CHANCE_OF_ALL_EDGES:
            return tree
        return tree + [edge for edge in self.edges if edge not in tree]
