"""Formats of borehole data that other packages read: named, with the way to bring them in."""

import re
import struct
from contextlib import suppress
from pathlib import Path

from qxr.errors import InputError
from qxr.io import netcdf
from qxr.io.paths import Place

_FROM_OBSPY = (
    "st = obspy.read(path, format='SEG2'); "
    "vsp = xr.DataArray([t.data * t.stats.calib for t in st], {'receiver_depth': depths, "
    "'time': st[0].times() + float(st[0].stats.seg2.get('DELAY', 0))})"
)
_FROM_DASCORE = (
    "p = dascore.spool(path)[0].transpose('distance', 'time').convert_units(distance='m'); "
    "t = p.get_array('time'); "
    "vsp = xr.DataArray(p.data, {'receiver_depth': p.get_array('distance') - wellhead, "
    "'time': dascore.to_float(t - t[0])}).assign_coords(gauge_length=gauge)"
)
_FIBRE_GROUPS = re.compile(
    r"Acquisition/Raw(\[\d+\])?|DasRawData|data_product|acqSpec|ProcessingServer"
    r"|.*/Source\d/Zone\d|waveforms/DAS.*"
)  # of PRODML, the Geothermal Data Repository, Terra15, OptoDAS, AP Sensing, Febus and DASDAE
_SEG2_TRACE, _SEG2_POINTERS = 0x4422, 32  # a trace's mark, and the byte where their list starts


def refuse_foreign(place: Place) -> None:
    """Raise an error that names the file's format, if it is SEG-2 or a fibre's."""
    with place.open("rb") as file:
        start = file.read(_SEG2_POINTERS + 4)
        # A Seismic Unix file may start with the same two bytes, so the first trace must agree.
        for mark, order in ((b"\x55\x3a", "<"), (b"\x3a\x55", ">")):
            if start.startswith(mark) and len(start) > _SEG2_POINTERS + 3:
                file.seek(*struct.unpack_from(f"{order}I", start, _SEG2_POINTERS))
                if file.read(2) == struct.pack(f"{order}H", _SEG2_TRACE):
                    raise InputError(
                        f"{place.name} is SEG-2, which ObsPy reads. With a depth in metres for "
                        f"each of its traces:\n{_FROM_OBSPY}"
                    )
    groups = []
    if isinstance(place, Path) and start.startswith(b"\x89HDF"):
        with suppress(OSError):  # a damaged file, which its reader reports
            groups = list(filter(_FIBRE_GROUPS.fullmatch, netcdf.groups(place)))
    if groups or start.startswith(b"TDSm"):
        form = f"HDF5, with the group {groups[0]!r}" if groups else "TDMS"
        raise InputError(
            f"{place.name} is a fibre (DAS) recording in {form}, which DASCore reads. With the "
            "metres of fibre before the wellhead, and the gauge length in metres, a record that "
            f"starts at the shot is:\n{_FROM_DASCORE}"
        )
