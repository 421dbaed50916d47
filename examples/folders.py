"""What the example scripts share: their command line, and the credits of the public data."""

import sys
from pathlib import Path

import qxr

CREDITS = {
    "f3": "F3: dGB Earth Sciences and TNO, CC BY-SA",
    "penobscot": "Penobscot: Nova Scotia Department of Energy, CC BY-SA",
    "volve": "Volve: Equinor Open Data Licence",
    "boreas": "Boreas-1: Geoscience Australia, ConocoPhillips and Occam Technology, CC BY 4.0",
    "gom": "Gulf of Mexico gather: SeismicLab (M. Sacchi), MIT licence",
    "safod": "SAFOD VSP: Ariel Lellouch, MIT licence",
    "qsi": "Well 2: Avseth, Mukerji and Mavko, Quantitative Seismic Interpretation",
}
WIDEST = 13  # inches: the labels of a wider figure cannot be read once it is fitted to a page


def output_folder(position=1):
    """The folder named on the command line, or else ./qxr-output."""
    folder = Path(sys.argv[position] if len(sys.argv) > position else "qxr-output")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def folders(usage):
    """A function that gives the path of a public file by its name, and the output folder.

    The function is qxr.fetch_data, unless the command line names a folder that holds the files.
    """
    if len(sys.argv) < 2:
        return qxr.fetch_data, output_folder()
    if not Path(sys.argv[1], "seismic").is_dir():
        sys.exit(usage)
    return Path(sys.argv[1]).joinpath, output_folder(2)


def finish(figure, path, credit=""):
    """Save a figure, with the credit for its data."""
    figure.set_figwidth(min(figure.get_figwidth(), WIDEST))
    if credit:
        figure.supxlabel(credit, fontsize="small", color="0.4")
    figure.savefig(path, dpi=90)
    print(f"Wrote {path}")
