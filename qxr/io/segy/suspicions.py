"""Signs that a SEG-Y file's headers do not tell the truth about it. Each one warns."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qxr.errors import warn
from qxr.io.segy.decoding import FORMATS, Layout
from qxr.io.segy.samples import read_traces
from qxr.io.segy.trace_headers import Headers
from qxr.kernels.core.types import Array

_TRACES = 8  # that are looked at, from all over the file
_UNSIGNED = 10  # the sample format that gives a float's 32 bits as they are

_ZERO_DIGITS = (0.04, 0.16)
"""The share of samples whose IBM fraction starts with a zero digit, if they are really IEEE floats:
about half to twice the expected 8.5%. Normalised IBM floats have none."""

_FEWEST_VALUES = 200
"""Distinct samples needed for a verdict. Among so many IEEE floats, the chance that none has that
zero digit is 1 in 50 million."""

_BOTH_SIGNS = 0.2
"""The least share of each sign in seismic traces. Data of one sign, such as velocities, may span
too narrow a range to have any zero digit, so they are not taken for IBM floats."""

_LARGEST_POWER = 64  # of 2, in a weighting factor. A larger one would leave nothing of a float32

_WILD_LABEL = 10**8  # above any real label; a float misread as an integer is about 10⁹

_AGREE = 1.25
"""The largest ratio between the offset word and the distance, at the median trace. Binning offsets
into classes moves them by far less, and feet for metres by far more."""

_SAYS_DEPTH = re.compile(
    r"(DOMAIN|VERTICAL (AXIS|UNITS?)|Z (AXIS|UNITS?))\W{1,4}(DEPTH|METERS|METRES|FEET|M\b|FT\b)"
    r"|DEPTH.DOMAIN|(SAMPLE|SAMPLING) (INTERVAL|RATE)\W{1,4}[\d.]+ ?(M|METERS|METRES|FT|FEET)\b",
    re.IGNORECASE,
)


def check_domain(layout: Layout) -> None:
    """Warn if the text header speaks of depth, in a file that is about to be opened on time."""
    if said := _SAYS_DEPTH.search(layout.text):
        warn(
            f"The text header of {layout.path.name} says {said[0]!r}, but no trace is marked as "
            "depth, so it opens on time. Say which it is with domain='depth' or domain='time'."
        )


def check_correlated(layout: Layout, dt: float) -> None:
    """Warn of vibroseis that is marked as uncorrelated, if its traces are long enough to be so."""
    if 0 < layout.uncorrelated_sweep < layout.samples * dt:
        warn(
            f"{layout.path.name} says that its sweep of {layout.uncorrelated_sweep:g} s has not "
            "been correlated (byte 3249). Picks and Q would be wrong: correlate the traces with "
            "the pilot sweep first."
        )


def check_offsets(headers: Headers, distance: Array) -> None:
    """Warn if the offset word is not the ``distance`` from source to receiver."""
    known, byte = headers.live & (distance > 0), headers.words["offset"].byte
    ratio = float(np.median(np.abs(headers.values["offset"][known]) / distance[known]))
    if ratio > 0 and not 1 / _AGREE < ratio < _AGREE and headers.varies("offset"):
        warn(
            f"The offsets at byte {byte} of {headers.layout.path.name} are {ratio:.3g} times the "
            "distances from source to receiver, and are used as they are. If the positions are "
            f"right, pass headers={{'offset': ({byte}, {1 / ratio:.3g})}}. If that byte holds "
            f"angles, pass headers={{'angle': {byte}}}."
        )


def check_labels(headers: Headers, axes: Mapping[str, Array]) -> None:
    """Warn of labels that are too large to be meant as integers."""
    for name, labels in axes.items():
        is_wild = name in headers.words and np.abs(labels.astype(float)).max() > _WILD_LABEL
        if is_wild and headers.layout.count > 1:
            warn(
                f"{name} reaches {max(labels, key=abs)} in {headers.layout.path.name}. If that "
                "header holds floats or is elsewhere, say so, as in "
                f"headers={{{name!r}: ({headers.words[name].byte}, 'float32')}}."
            )


def has_weighting(headers: Headers) -> bool:
    """Whether the samples are integers with a weighting factor. One that cannot be, warns."""
    layout, powers = headers.layout, headers.raw["_weighting_factor"]
    if FORMATS[layout.code][0] not in "iu" or not powers.any():
        return False
    if (largest := np.abs(powers[headers.live].astype(int)).max()) > _LARGEST_POWER:
        warn(f"Byte 169 of {layout.path.name} reaches {largest}, so it is no weighting factor.")
    return bool(largest <= _LARGEST_POWER)


def check_format(layout: Layout) -> None:
    """Warn if the samples look like IEEE floats under IBM's code, or the reverse.

    The first hexadecimal digit of an IBM float's fraction is never zero, unless it is
    unnormalised. The same four bits of an IEEE float are zero about one time in twelve.
    """
    if layout.is_su or layout.code not in (1, 5):
        return
    some = np.linspace(0, layout.count - 1, _TRACES).astype(int)
    values = np.unique(read_traces(replace(layout, code=_UNSIGNED), some)).astype(np.uint32)
    values = values[values << 1 != 0]
    if values.size < _FEWEST_VALUES:
        return
    zeros, negative = np.mean((values >> 20) & 0xF == 0), np.mean(values >> 31)
    if layout.code == 1 and _ZERO_DIGITS[0] < zeros < _ZERO_DIGITS[1]:
        claimed, likely, code = "IBM", "IEEE", 5
    elif layout.code == 5 and zeros == 0 and _BOTH_SIGNS < negative < 1 - _BOTH_SIGNS:
        claimed, likely, code = "IEEE", "IBM", 1
    else:
        return
    warn(
        f"{layout.path.name} says that its samples are {claimed} floats, but they look like "
        f"{likely} floats. Read wrongly, they give wrong spectra and Q. Pass sample_format={code}, "
        f"or sample_format={layout.code} if the header is right."
    )
