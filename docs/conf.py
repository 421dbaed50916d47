"""The manual as a site: sphinx-build -W docs docs/_build

The build runs no examples, and neither it nor the site uses the network.
"""

import sys
from pathlib import Path

import sphinx_autosummary_accessors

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
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_google_docstring = False
# A Returns section is a paragraph about a Dataset's variables, and no list of types.
napoleon_custom_sections = [("Returns", "notes")]

html_theme = "furo"
html_title = f"qxr {release}"
html_static_path = ["_static"]
html_css_files = ["wide.css"]
html_show_copyright = False
html_copy_source = False
