"""The commands, each a thin layer over the library. Importing them adds them to the app."""

from qxr.cli.commands import avo, files, loss, reflections, spectra

__all__ = ["avo", "files", "loss", "reflections", "spectra"]
