"""Waves that travel straight down and up through flat layers: at the surface, and in a well.

From the bottom up, a layer of one-way time t, whose base has the coefficient r, turns the ratio G
of the upgoing to the downgoing pressure under it into exp(−4πif t (1 + F/Q)) (r + G)/(1 + rG). The
downgoing wave crosses that base with the factor (1 + r)/(1 + rG). Without multiples, those are
r + (1 − r²)G and 1 + r. There is no free surface.

Each path's spreading is L = Σ v ds/v₀, over all its legs. Since 1/L = ∫ exp(−sL) ds, and exp(−sL)
is a product over the legs, a sum of a few such responses spreads every multiple by its own L.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.propagation.recording import Damped, Recording
from qxr.kernels.rocks.properties import Rock

_NEAREST = 1.0  # m. A receiver nearer to the source than this hears what one there does
_LOG_STEP = 0.9  # in ln s, for an error of 1e-4 in 1/L
_FADED, _UNFADED = 10.0, 0.03  # the range of sL that is summed; the rest has a closed form


class Column(NamedTuple):
    """Layers on (layer,), the last of which goes on downwards. Velocities are at f_r."""

    thickness: Array  # without the last
    vp: Array
    rho: Array
    inverse_q: Array

    @property
    def tops(self) -> Array:
        """The depth of each layer's top, from 0."""
        return np.append(0, np.cumsum(self.thickness))

    def raised(self, height: float) -> "Column":
        """With its first layer going on upwards for ``height`` more."""
        return self._replace(thickness=np.append(self.thickness[0] + height, self.thickness[1:]))

    def cut_at(self, depths: Array) -> "tuple[Column, Array]":
        """The same rock with a layer starting at each of the ``depths``, and those layers."""
        tops = np.union1d(self.tops, depths)
        old = np.searchsorted(self.tops, tops, side="right") - 1
        cut = Column(np.diff(tops), self.vp[old], self.rho[old], self.inverse_q[old])
        return cut, np.searchsorted(tops, depths)


class VerticalWaves(NamedTuple):
    """Downward particle velocity on (depth, frequency), for 1 in the wave that sets out."""

    down: Array
    up: Array


def waves(
    column: Column,
    depths: Array,
    frequency: Array,
    law: Array,
    *,
    multiples: bool = True,
    fading: float = 0.0,
) -> VerticalWaves:
    """The waves at ``depths``, which may be in any order. ``fading`` is s, in 1/m."""
    from qxr.kernels.propagation import vertical_loops as loops

    column, layers = column.cut_at(depths)
    receivers, place = np.unique(layers, return_inverse=True)
    ratio, passed = np.empty((2, receivers.size, frequency.size), complex)
    spread = fading * column.thickness * column.vp[:-1] / column.vp[0]
    omega = 2 * np.pi * frequency.astype(complex)
    loops.climb(column, spread, receivers, omega, law, multiples, ratio, passed)

    def impedance(layer: Array | int) -> Array:
        loss = np.multiply.outer(column.inverse_q[layer], law)
        return (column.rho * column.vp)[layer, None] / (1 + loss)

    down = np.cumprod(passed, axis=0) * impedance(0) / impedance(receivers)
    return VerticalWaves(down[place], -(down * ratio)[place])


def profile(
    wavelet: Array, depths: Array, thickness: Array, rock: Rock, record: Recording
) -> Array:
    """One model's zero-offset VSP, on (depth, time). ``thickness`` lacks the last layer's."""
    column, damped = of_rock(thickness, rock), Damped.of(wavelet, record)
    law = record.law(damped.frequency).p
    terms = _spreading_terms(depths, rock, record) if record.spreading else [(0.0, 1.0)]
    depths = np.maximum(depths, _NEAREST) if record.spreading else depths
    response = np.zeros((len(depths), law.size), complex)
    for s, weight in terms:
        found = waves(column, depths, damped.frequency, law, multiples=record.multiples, fading=s)
        response += weight * (found.down + found.up)
    return damped.traces(response)


def of_rock(thickness: Array, rock: Rock) -> Column:
    """What vertical P waves feel of a model."""
    return Column(np.array(thickness), np.array(rock.vp), np.array(rock.rho), 1 / rock.qp)


def _spreading_terms(depths: Array, rock: Rock, record: Recording) -> list[tuple[float, float]]:
    """Values of s and their weights, for 1/L = Σ weight exp(−sL) on every path that is heard."""
    shortest = max(depths.min(), _NEAREST) * rock.vp.min() / rock.vp[0]
    longest = max(record.latest * rock.vp.max() ** 2 / rock.vp[0], shortest)
    s = np.exp(np.arange(np.log(_FADED / shortest), np.log(_UNFADED / longest), -_LOG_STEP))
    # The smaller values of s form a geometric series, and act as one term at its weighted mean.
    ratio = np.exp(-_LOG_STEP)
    rest = s[-1] * ratio / (1 + ratio), _LOG_STEP * s[-1] * ratio / (1 - ratio)
    return [*zip(s, _LOG_STEP * s, strict=True), rest]
