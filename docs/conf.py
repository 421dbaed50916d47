"""The manual as a site: sphinx-build -W docs docs/_build

The build runs no examples, and neither it nor the site uses the network.
"""

import sys
from pathlib import Path

import sphinx_autosummary_accessors
from numpy.typing import ArrayLike
from sphinx.util.typing import stringify_annotation

sys.path.insert(0, str(Path(__file__).parents[1]))  # this checkout, whatever is installed

import qxr

project = "qxr"
release = qxr.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_autosummary_accessors",
]
templates_path = [sphinx_autosummary_accessors.templates_path]
exclude_patterns = ["_build"]

myst_heading_anchors = 3  # the anchors that a git host gives, so one link serves both
maximum_signature_line_length = 100  # a longer signature has a line for each argument
python_use_unqualified_type_names = True
napoleon_google_docstring = False
# A Returns section is a paragraph about a Dataset's variables, and no list of types.
napoleon_custom_sections = ["Returns"]
napoleon_use_param = False  # arguments that share a description stay together

html_theme = "furo"
html_title = f"qxr {release}"
html_static_path = ["_static"]
html_css_files = ["wide.css"]
html_show_copyright = False
html_copy_source = False


def name_array_like(app, what, name, member, options, signature, returns):
    """Write ``ArrayLike`` as the source does. Sphinx spells it out, in numpy's private names."""
    if signature:
        return signature.replace(stringify_annotation(ArrayLike, "smart"), "ArrayLike"), returns


def setup(app):
    app.connect("autodoc-process-signature", name_array_like)
