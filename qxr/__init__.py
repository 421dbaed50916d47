"""Seismic attenuation (Q), and amplitude variation with frequency and angle, on xarray.

Importing qxr adds the accessors ``ds.avf`` and ``ds.avo`` to every Dataset. They and the names
in ``__all__`` are the public interface. The submodules are private.
"""

from importlib import import_module as _import_module

from qxr import accessors as _accessors  # noqa: F401
from qxr._version import __version__
from qxr.errors import InputError
from qxr.schema import standardize

__all__ = ["InputError", "__version__", "standardize"]

_HOMES = {
    "open_dataset": "io.opening",
    "save": "io.saving",
    "read_horizon": "io.text.horizon",
    "read_velocity": "io.text.velocity",
    "read_layers": "io.text.layers",
    "read_wavelet": "io.text.wavelet",
    "read_well": "io.text.well",
    "block": "modelling.backus",
    "layers": "modelling.model",
    "dix": "modelling.dix",
    "ricker": "modelling.wavelets",
    "ormsby": "modelling.wavelets",
    "attenuate": "modelling.wavelets",
    "synthesize": "modelling.synthetic",
    "example_survey": "modelling.example",
    "plot": "plotting",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(_import_module(f"qxr.{_HOMES[name]}"), name)
