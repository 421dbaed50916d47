"""The Q field, compensation and other processing, on real traces. This needs QXR_TEST_DATA."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.bench_scale import JOB, python
from tests.benchmarks.harness import Figure, cost, real_gathers, real_traces


def field_memory():
    line, peaks = real_traces(500).rename(cdp="crossline").chunk(), []
    with tempfile.TemporaryDirectory() as name:
        source, target = Path(name, "in.sgy"), Path(name, "out.nc")
        for inlines in (40, 400):
            qxr.save(line.expand_dims(inline=inlines).chunk(inline=5), source, overwrite=True)
            peaks.append(
                python(JOB.format(call="ds.avf.q_field()", chunks="'auto'"), source, target)[1]
            )
    note = f"{peaks[1] * 1024 / 1e9:.2f} GB for 200,000 traces"
    yield Figure(
        "`q_field`: memory for 10 times the traces",
        peaks[1] / peaks[0],
        "times",
        at_most=1.3,
        note=note,
    )


def run():
    line = real_traces(20000)
    values, dims = line.amplitude.values.reshape(100, 200, -1), ("inline", "crossline", "time")
    survey = xr.Dataset({"amplitude": (dims, values)}, line.coords)
    yield cost("`q_field` on a line", line.avf.q_field, line, 40)
    yield cost("`q_field` on a 3-D survey", survey.avf.q_field, survey, 40)
    yield from field_memory()

    ds = real_traces(6000)
    q = xr.DataArray(np.linspace(60, 140, ds.sizes["cdp"]), dims="cdp")
    yield cost("`compensate`, Q varying by trace", lambda: ds.avf.compensate(q), ds, 50)
    field, tiles, cube = ds.avf.q_field(), ds.avf.tiles(), ds.avf.fst([15, 30, 45])
    yield cost(
        "`compensate` with a Q field and `keep_amplitude`",
        lambda: ds.avf.compensate(field, keep_amplitude=True),
        ds,
        50,
    )
    for name, known in (("that field", field), ("one profile", ds.avf.q_field(pool="all"))):
        call = partial(ds.avf.compensate, known, keep_amplitude=True, phase=False)
        yield cost(f"The same with `phase=False` and {name}", call, ds, 20)
    yield cost("`from_tiles`", tiles.avf.from_tiles, ds)
    yield cost("`balance`, three bands", lambda: cube.avf.balance(slice(1, 2)), ds)
    yield cost("`wavelet`", lambda: ds.avf.wavelet(slice(1, 2), reflectivity=0.05, pool="all"), ds)

    gathers = real_gathers(64)
    yield cost("`nmo`", lambda: gathers.avo.nmo(2000), gathers)
    angles = np.arange(31)
    yield cost("`to_angle`, 92 offsets to 31", lambda: gathers.avo.to_angle(2000, angles), gathers)
