"""Sphinx settings."""

import polefit_sk

project = "polefit_sk"
release = polefit_sk.__version__
extensions = ["sphinx.ext.autodoc", "myst_parser", "numpydoc"]
exclude_patterns = ["_build"]
html_theme = "furo"
default_role = "py:obj"
myst_heading_anchors = 2
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
