"""The commands, each a thin layer over the library. Importing them adds them to the app."""

from qxr.cli.commands import avo, compensation, event_q, files, interval_q, transforms, wells
