"""Remake the manual's pictures and the notebooks' results.

Usage: python docs/make_pictures.py [DATA_FOLDER]

A page's picture is the last figure that its first block of code draws. The README's shows a public
line, which comes from qxr.fetch_data unless a folder is given.
"""

import contextlib
import io
import re
import sys
import tempfile
from base64 import b64decode, b64encode
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
from nbclient import NotebookClient
from PIL import Image

import qxr

DOCS = Path(__file__).resolve().parent
PICTURES = DOCS / "pictures"
CREDIT = "Penobscot: Nova Scotia Department of Energy, CC BY-SA"
LINE = "seismic/penobscot_xl1155.sgy"
DPI, COLOURS = 72, 256  # enough to read, at some tens of kB a picture

# Small figures, and datasets as text: their HTML is large, and git hosts strip it.
NOTEBOOK_SETUP = """
import matplotlib, xarray
%matplotlib inline
matplotlib.rcParams["figure.dpi"] = 55
xarray.set_options(display_style="text");
"""


def shrunk(png):
    """A PNG's bytes, with a palette."""
    image, out = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(out, "png", optimize=True)
    return out.getvalue()


def save(figure, name):
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=DPI, format="png")
    plt.close("all")
    (PICTURES / f"{name}.png").write_bytes(shrunk(drawn.getvalue()))


def draw_page(page):
    text = page.read_text(encoding="utf-8")
    if f"(pictures/{page.stem}.png)" in text:
        exec(re.search(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)[1], {})
        save(plt.gcf(), page.stem)


def draw_field_job(path):
    """The README's job, on a real line."""
    line = qxr.open_dataset(path).squeeze(drop=True).compute()
    sharper = line.avf.compensate(line.avf.q_field(), keep_amplitude=True, phase=False)
    figure = qxr.plot(sharper.sel(time=slice(0, 3.6)), data=line)
    figure.supxlabel(CREDIT, fontsize="small", color="0.4")
    save(figure, "penobscot")


def run_notebook(path):
    book = nbformat.read(path, as_version=4)
    book.cells.insert(0, nbformat.v4.new_code_cell(NOTEBOOK_SETUP))
    NotebookClient(book, timeout=300, record_timing=False).execute()
    del book.cells[0]
    write_notebook(book, path)


def write_notebook(book, path):
    for cell in book.cells:
        if cell.cell_type == "code":  # warnings name paths of this machine
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for shown in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "image/png" in shown:
                shown["image/png"] = b64encode(shrunk(b64decode(shown["image/png"]))).decode()
    nbformat.write(book, path)


if __name__ == "__main__":
    if len(sys.argv) > 2:
        sys.exit(__doc__)
    line = Path(sys.argv[1], LINE).resolve() if sys.argv[1:] else qxr.fetch_data(LINE)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        draw_field_job(line)
        for page in sorted(DOCS.glob("*.md")):
            draw_page(page)
        for path in sorted((DOCS.parent / "examples").glob("*.ipynb")):
            run_notebook(path)
