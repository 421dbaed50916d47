"""What every group of accessor methods shares."""

import xarray as xr

from qxr.schema import standardize


class Methods:
    """A group of methods on a dataset."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._source = ds

    @property
    def _ds(self) -> xr.Dataset:
        return standardize(self._source)
