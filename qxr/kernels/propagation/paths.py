"""What each reflection's ray has been through: its loss, its spreading and its stretch.

For the reflection at vertical time t₀, let p be the ray's slowness, cos θ(t) = √(1 − p²v(t)²), and
integrals run over vertical two-way time from 0 to t₀:

    loss        T = ∫ dt/(Q cos θ)
    spreading   L = (cos θ(0)/v(0)) √(∫ v²/cos θ dt · ∫ v²/cos³θ dt)
    stretch     β = 1/cos θ(t₀)

On an angle gather p = sin θ/v(t₀). Source: Newman, "Divergence effects in a layered earth", for L.
The integrals are sums over *cells*, between *nodes* that are the reflections' times.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import moveout, ray_loops
from qxr.kernels.propagation.moveout import Velocity

_SPREADING_CELL = 0.032  # s. The spreading of a slanted ray over a vertical one's is smooth


class Geometry(NamedTuple):
    """What is the same for every trace."""

    kind: type[Velocity]  # the class whose two fields a kernel is handed
    slant: Literal["offset", "angle"]  # whether each trace has metres or degrees


@dataclass(frozen=True)
class Fan:
    """The rays to every node, for some offsets or angles under one velocity."""

    velocity: Velocity
    slants: Array  # (ray,)
    slant: str
    nodes: Array  # (node,): ascending times in seconds, all after 0
    steepest: float | None = None  # degrees at the reflector, to which any wider ray is brought in

    @cached_property
    def spans(self) -> Array:
        """The time in the cell above each node."""
        return np.diff(self.nodes, prepend=0)

    @cached_property
    def squares(self) -> Array:
        """The mean of v² in that cell."""
        return np.diff(swept(self.velocity, self.nodes), prepend=0) / self.spans

    @cached_property
    def squared_slowness(self) -> Array:
        """p² on (ray, node)."""
        if self.slant == "angle":
            found = np.sin(np.deg2rad(self.slants))[:, None] ** 2 / self.squares
        else:
            found = self.velocity.rays(self.slants, self.nodes).slowness ** 2
        if self.steepest is None:
            return found
        return np.fmin(found, np.sin(np.deg2rad(self.steepest)) ** 2 / self.squares)

    def secant(self, squares: Array) -> Array:
        """1/cos θ on (ray, node), where v² is ``squares``."""
        least = ray_loops.LEAST_COSINE**2
        return np.maximum(1 - self.squared_slowness * squares, least) ** -0.5

    def integral(self, steps: Array, rays: Array | None = None, power: int = 1) -> Array:
        """Σ ``steps``/cos^power θ down to each node, on (row, node). ``power`` is 1 or 3.

        ``steps`` is on (row or 1, cell). Row k follows ray ``rays[k]``, or by default ray k.
        """
        rays = np.arange(len(self.slants)) if rays is None else rays
        steps = np.array(steps, float, ndmin=2)
        return ray_loops.integrate(self.squared_slowness, self.squares, steps, rays, power == 3)


def swept(velocity: Velocity, times: Array) -> Array:
    """∫ v² dt from 0 to each of the ``times``, in m²/s."""
    bases, speeds = velocity.intervals()
    if isinstance(velocity, moveout.RmsVelocity):  # where Dix's formula has no answer
        speeds = np.where(np.isnan(speeds), velocity.at(np.append(bases, np.inf)), speeds)
    edges = np.concatenate([[0], bases, [max(times.max(), bases.max(initial=0)) + 1]]).clip(0)
    return np.interp(times, edges, np.append(0, np.cumsum(np.diff(edges) * speeds**2)))


def fans(
    slants: Array, knots: Array, velocities: Array, count: int, geometry: Geometry, nodes: Array
) -> Iterator[tuple[slice, Fan, Array]]:
    """Each run of the ``count`` rows that has one velocity, its rays, and the ray of each row."""
    sizes = per_row(np.nan_to_num(np.abs(slants)), count)
    for run, velocity in moveout.runs_of_one_velocity(geometry.kind, knots, velocities, count):
        distinct, which = np.unique(sizes[run], return_inverse=True)
        yield run, Fan(velocity, distinct, geometry.slant, nodes), which


def nodes_through(times: Array) -> Array:
    """The even ``times`` that are after 0 s, carried back to there if they start later."""
    step = times[1] - times[0]
    last = max(times[-1], step)
    return last - step * np.arange(int(last / step - 1e-6), -1, -1)


def spread(
    traces: Array,
    slants: Array,
    knots: Array,
    velocities: Array,
    *,
    geometry: Geometry,
    time: Array,
    applied_power: float,
    out: dict[str, Array],
) -> None:
    """Fill ``amplitude`` with flat ``traces`` times L in metres, over an earlier gain.

    The arguments are as in ``moveout.nmo``. Samples at or before 0 s become 0.
    """
    scaled = out["amplitude"]
    nodes = _SPREADING_CELL * np.arange(1, max(time[-1], 0) / _SPREADING_CELL + 3)
    place = np.interp(time, nodes, np.arange(nodes.size))
    for run, fan, which in fans(slants, knots, velocities, len(scaled), geometry, nodes):
        area = fan.squares * fan.spans
        slanted = np.sqrt(fan.integral(area) * fan.integral(area, power=3)) / area.cumsum()
        slanted /= fan.secant(fan.squares[0])
        if applied_power:
            slanted /= (fan.integral(fan.spans) / nodes) ** applied_power
        vertical = swept(fan.velocity, time) / np.sqrt(fan.squares[0])
        vertical /= np.where(time > 0, time, 1) ** applied_power
        rows = traces[run] if len(traces) > 1 else traces
        ray_loops.scale(rows, slanted, which, place, vertical, scaled[run])
