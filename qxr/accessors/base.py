"""What every group of accessor methods shares."""

import xarray as xr

from qxr.errors import warns_once
from qxr.schema import standardize


class Methods:
    """A group of methods on a dataset. Each that has no underscore is a public call."""

    def __init_subclass__(cls) -> None:
        for name, method in list(vars(cls).items()):
            if not name.startswith("_"):
                setattr(cls, name, warns_once(method))

    def __init__(self, ds: xr.Dataset) -> None:
        self._source = ds

    @property
    def _ds(self) -> xr.Dataset:
        return standardize(self._source)
