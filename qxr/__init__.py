"""Seismic attenuation (Q), and amplitude variation with frequency and angle, on xarray.

Importing qxr adds the accessors ``ds.avf`` and ``ds.avo`` to every Dataset. They and the names
in ``__all__`` are the public interface. The submodules are private.
"""

from qxr import accessors as _accessors  # noqa: F401
from qxr._version import __version__
from qxr.avf.horizons import extract, snap
from qxr.errors import InputError, InputWarning
from qxr.io.opening import open_dataset
from qxr.io.public_data import fetch_data
from qxr.io.saving import save
from qxr.io.text.horizons.reading import read_horizon
from qxr.io.text.layers import read_layers
from qxr.io.text.velocities.reading import read_velocity
from qxr.io.text.wavelets import read_wavelet
from qxr.io.text.wells.checkshots import read_checkshots
from qxr.io.text.wells.deviation import read_deviation
from qxr.io.text.wells.logs import read_well
from qxr.modelling.dix import dix
from qxr.modelling.example import example_survey
from qxr.modelling.model import layers
from qxr.modelling.pore_fluids import fluid
from qxr.modelling.substitution import substitute
from qxr.modelling.synthetic import synthesize
from qxr.modelling.wavelets import attenuate, ormsby, ricker
from qxr.plotting import plot
from qxr.schema import standardize
from qxr.wells.blocking import block
from qxr.wells.shear import predict_shear
from qxr.wells.vsp.breaks import first_breaks

__all__ = [
    "InputError",
    "InputWarning",
    "__version__",
    "attenuate",
    "block",
    "dix",
    "example_survey",
    "extract",
    "fetch_data",
    "first_breaks",
    "fluid",
    "layers",
    "open_dataset",
    "ormsby",
    "plot",
    "predict_shear",
    "read_checkshots",
    "read_deviation",
    "read_horizon",
    "read_layers",
    "read_velocity",
    "read_wavelet",
    "read_well",
    "ricker",
    "save",
    "snap",
    "standardize",
    "substitute",
    "synthesize",
]
