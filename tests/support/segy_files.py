"""SEG-Y files for tests, written byte by byte and apart from qxr."""

import struct

import numpy as np

SHORT = {29, 69, 71, 89, 109, 115, 117, 169, 215}


def write(path, samples, headers, *, order=">", code=5, binary=None, text=b"\x40" * 3200, su=False):
    """``headers`` and ``binary`` map a byte to its value, or to one for each trace."""
    samples = np.asarray(samples)
    head = bytearray(text + bytes(400))
    for byte, value in {3217: 4000, 3221: samples.shape[1], 3225: code, **(binary or {})}.items():
        struct.pack_into(order + "h", head, byte - 1, value)
    records = []
    for k, trace in enumerate(samples):
        header = bytearray(240)
        for byte, values in {115: samples.shape[1], 117: 4000, **headers}.items():
            value = int(np.broadcast_to(values, len(samples))[k])
            struct.pack_into(order + ("h" if byte in SHORT else "i"), header, byte - 1, value)
        records.append(header + trace.astype(order + {1: "u4", 3: "i2", 5: "f4"}[code]).tobytes())
    path.write_bytes((b"" if su else head) + b"".join(records))
    return path


def numbered(count, samples=8):
    """Traces whose first sample is their place in the file."""
    return np.arange(count)[:, None] + np.arange(samples) / 16
