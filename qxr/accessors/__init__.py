"""``ds.avf`` and ``ds.avo``. Most methods are functions of a dataset, which hold their own help."""

import xarray as xr

from qxr.accessors.base import Methods, method
from qxr.accessors.event_q import EventQMethods
from qxr.avf import compensation, wavelets
from qxr.avf.interval_q import field, intervals
from qxr.avf.transforms import attributes, balance, local_spectra, s_transforms
from qxr.avo import classes, conditioning, conversion, inversion, moveout, rocks
from qxr.modelling import coefficients
from qxr.wells.tie import tie
from qxr.wells.vsp.q import vsp_q


@xr.register_dataarray_accessor("avf")
@xr.register_dataset_accessor("avf")
class AvfAccessor(EventQMethods):
    """Amplitude variation with frequency: transforms, estimates of Q, and compensation."""

    fst = method(s_transforms.fst)
    tiles = method(s_transforms.tiles)
    from_tiles = method(s_transforms.from_tiles)
    stockwell = method(s_transforms.stockwell)
    spectra = method(local_spectra.spectra)
    balance = method(balance.balance)
    attributes = method(attributes.attributes)
    wavelet = method(wavelets.wavelet)
    interval_q = method(intervals.interval_q)
    q_field = method(field.q_field)
    compensate = method(compensation.compensate)
    tie = method(tie)
    vsp_q = method(vsp_q)


@xr.register_dataarray_accessor("avo")
@xr.register_dataset_accessor("avo")
class AvoAccessor(Methods):
    """Amplitude variation with angle: coefficients of a model, and inversion of gathers."""

    reflectivity = method(coefficients.reflectivity)
    scattering = method(coefficients.scattering)
    nmo = method(moveout.nmo)
    to_angle = method(moveout.to_angle)
    correct_spreading = method(conditioning.correct_spreading)
    match_wavelet = method(conditioning.match_wavelet)
    trim = method(conditioning.trim)
    fatti = method(inversion.fatti)
    smith_gidlow = method(inversion.smith_gidlow)
    aki_richards = method(inversion.aki_richards)
    ursenbach = method(inversion.ursenbach)
    shuey = method(inversion.shuey)
    convert = method(conversion.convert)
    classify = method(classes.classify)
    invert = method(rocks.invert)
