"""Values on a regular grid that may be turned, and their values at other places."""

from itertools import product
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array

_LEAST_WEIGHT = 0.97
"""The share of a place's weight that must fall on known nodes. It is under 1 because coordinates
are rounded, so a trace on the last node may seem a little beyond it."""


class Grid(NamedTuple):
    """Node (i, j) holds ``values[i, j]``, and lies at ``origin + (i, j) @ steps``."""

    values: Array  # NaN at a null
    origin: Array  # X, Y
    steps: Array  # (2, 2): the change in X and Y for one step in i, and for one in j
    notes: tuple[str, ...] = ()  # what the file says in words

    @classmethod
    def from_columns(
        cls, values: Array, rows: int, limits: list[float], notes: list[str]
    ) -> "Grid":
        """From columns that run north to south, the westmost first, and the outer nodes' X, Y."""
        west, east, south, north = limits
        nodes = values.reshape(-1, rows)[:, ::-1]
        spacing = np.array([east - west, north - south]) / (np.array(nodes.shape) - 1)
        return cls(nodes, np.array([west, south]), np.diag(spacing), tuple(notes))

    def corners(self) -> Array:
        """X and Y of the four outer nodes."""
        ends = [(0, size - 1) for size in self.values.shape]
        return self.origin + np.array(list(product(*ends))) @ self.steps

    def linear(self, places: Array) -> Array:
        """Bilinear values at (n, 2) places: NaN outside the grid, and beside a null."""
        position = self._position(places)
        low = np.floor(position)
        total, weights = np.zeros(len(places)), np.zeros(len(places))
        for corner in product((0, 1), repeat=2):
            node = low + corner
            value = self._at(node)
            weight = np.where(np.isnan(value), 0, (1 - np.abs(position - node)).prod(axis=1))
            total += weight * np.nan_to_num(value)
            weights += weight
        return total / np.where(weights >= _LEAST_WEIGHT, weights, np.nan)

    def nearest(self, places: Array) -> Array:
        """The value of the node whose cell holds each place."""
        return self._at(np.round(self._position(places)))

    def _position(self, places: Array) -> Array:
        return np.einsum("nk,kj->nj", places - self.origin, np.linalg.inv(self.steps))

    def _at(self, nodes: Array) -> Array:
        inside = ((nodes >= 0) & (nodes < self.values.shape)).all(axis=1)
        out = np.full(len(nodes), np.nan)
        out[inside] = self.values[tuple(nodes[inside].astype(int).T)]
        return out
