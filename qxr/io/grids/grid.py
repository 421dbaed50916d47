"""Values on a regular grid that may be turned, and their values at other places."""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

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
        known = ~np.isnan(self.values)
        read = partial(scipy.ndimage.map_coordinates, order=1, mode="grid-constant")
        position = self._position(places).T
        total, weights = read(np.nan_to_num(self.values), position), read(1.0 * known, position)
        return total / np.where(weights >= _LEAST_WEIGHT, weights, np.nan)

    def nearest(self, places: Array) -> Array:
        """The value of the node whose cell holds each place."""
        nodes = np.round(self._position(places)).astype(int) + 1
        return np.pad(self.values, 1, constant_values=np.nan)[tuple(nodes.T)]

    def _position(self, places: Array) -> Array:
        """In nodes. A place that is unknown or far outside is put one node beyond the edge."""
        position = np.einsum("nk,kj->nj", places - self.origin, np.linalg.inv(self.steps))
        return np.nan_to_num(position, nan=-1).clip(-1, self.values.shape)
