"""Signs that a SEG-Y file's headers do not tell the truth about it. Each one warns."""

import re
from collections.abc import Mapping

import numpy as np

from qxr.errors import warn
from qxr.io.segy.decoding import FORMATS, Layout
from qxr.kernels.core.types import Array

_TRACES = 8  # that are looked at, from all over the file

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


def has_weighting(layout: Layout, raw: Mapping[str, Array], live: Array) -> bool:
    """Whether the samples are integers with a weighting factor. One that cannot be, warns."""
    powers = raw["_weighting_factor"]
    if FORMATS[layout.code][0] not in "iu" or not powers.any():
        return False
    if (largest := np.abs(powers[live].astype(int)).max()) > _LARGEST_POWER:
        warn(f"Byte 169 of {layout.path.name} reaches {largest}, so it is no weighting factor.")
    return bool(largest <= _LARGEST_POWER)


def check_format(layout: Layout) -> None:
    """Warn if the samples look like IEEE floats under IBM's code, or the reverse.

    The first hexadecimal digit of an IBM float's fraction is never zero, unless it is
    unnormalised. The same four bits of an IEEE float are zero about one time in twelve.
    """
    if layout.is_su or layout.code not in (1, 5):
        return
    values = np.unique(_some_words(layout))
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


def _some_words(layout: Layout) -> Array:
    """The samples of a few traces, as raw 32-bit words."""
    blocks = []
    with layout.path.open("rb") as file:
        for trace in np.unique(np.linspace(0, layout.count - 1, _TRACES).astype(int)).tolist():
            file.seek(layout.start + trace * layout.stride + layout.header_bytes)
            blocks.append(file.read(4 * layout.samples))
    return np.frombuffer(b"".join(blocks), layout.order + "u4")
