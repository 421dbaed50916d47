"""Opening and loading a 200 MB cube of IBM floats, from the page cache."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import segyio
import xarray as xr

import qxr
from tests.benchmarks.harness import Figure, best


def run():
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "cube.sgy")
        cube = np.random.default_rng(0).standard_normal((200, 236, 1000), dtype=np.float32)
        segyio.tools.from_array3D(path, cube, format=segyio.SegySampleFormat.IBM_FLOAT_4_BYTE)
        ours, peer, opening = best(
            lambda: qxr.open_dataset(path).load(),
            lambda: segyio.tools.cube(path),
            lambda: qxr.open_dataset(path),
        )
        yield Figure(
            "SEG-Y against `segyio.tools.cube`",
            peer / ours,
            "times faster",
            at_least=1,
            note=f"opening is {opening / ours:.0%} of it",
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fields = {"iline": 189, "xline": 193}
            (other,) = best(
                lambda: xr.open_dataset(path, engine="sgy_engine", dim_byte_fields=fields).load(),
                repeats=1,
            )
        yield Figure("SEG-Y against segysak", other / ours, "times faster")
