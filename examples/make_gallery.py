"""Remake the pictures of the gallery, the tutorial and the README, in docs/pictures.

Usage: python examples/make_gallery.py [DATA_FOLDER]
With no folder, the data come from qxr.fetch_data.
"""

import contextlib
import io
import re
import runpy
import sys
import tempfile
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt

import qxr

EXAMPLES = Path(__file__).resolve().parent
DOCS = EXAMPLES.parent / "docs"
PICTURES = DOCS / "pictures"
DPI = 90  # as the scripts save theirs

shrunk = runpy.run_path(str(DOCS / "make_pictures.py"))["shrunk"]


def save(figure, name):
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=DPI, format="png")
    plt.close("all")
    (PICTURES / name).write_bytes(shrunk(drawn.getvalue()))


def blocks(page):
    """Each block of Python in a page, and the name of the picture right under it, if any."""
    pattern = r"^```python\n(.*?)^```\n(?:\n!\[[^\n]*/(\w+\.png)\))?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def draw_readme():
    """The results of the README's three calls, side by side."""
    code, picture = blocks(DOCS.parent / "README.md")[0]
    names = {}
    exec(code, names)
    results = {
        "ds.avf.fst()": names["cube"].sel(angle=0),
        "ds.avf.invert_q()": names["q"].sel(angle=0),
        "ds.avo.fatti()": names["avo"],
    }
    figure, axes = plt.subplots(1, 3, figsize=(12.5, 3.4), layout="constrained")
    for ax, (call, result) in zip(axes, results.items(), strict=True):
        qxr.plot(result, ax=ax)
        ax.set_title(call, family="monospace")
    save(figure, picture)


def draw_tutorial():
    names = {}
    for code, picture in blocks(DOCS / "tutorial.md"):
        exec(code, names)
        if picture:
            save(plt.gcf(), picture)


def draw_gallery(data):
    """Run the scripts that the gallery links to, and keep the pictures that it shows."""
    text = (DOCS / "gallery.md").read_text(encoding="utf-8")
    for name in sorted(set(re.findall(r"\(\.\./examples/(\w+\.py)\)", text))):
        script = EXAMPLES / name
        needs_data = "DATA_FOLDER" in script.read_text(encoding="utf-8")
        with mock.patch.object(sys, "argv", [name, *data] if needs_data else [name]):
            runpy.run_path(str(script))
        plt.close("all")
    (PICTURES / "gallery").mkdir(exist_ok=True)
    for name in re.findall(r"\(pictures/gallery/(\w+\.png)\)", text):
        (PICTURES / "gallery" / name).write_bytes(shrunk(Path("qxr-output", name).read_bytes()))


if __name__ == "__main__":
    if len(sys.argv) > 2:
        sys.exit(__doc__)
    data = [str(Path(folder).resolve()) for folder in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        draw_readme()
        draw_tutorial()
        draw_gallery(data)
