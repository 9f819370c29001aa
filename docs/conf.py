"""Sphinx settings."""

import shutil
from pathlib import Path

import polefit_sk

project = "polefit_sk"
release = polefit_sk.__version__
extensions = ["sphinx.ext.autodoc", "myst_parser", "numpydoc", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["_build"]
html_theme = "furo"
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
html_title = f"{project} {release}"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
}


def refresh_figures(app, error):
    """With ``-t figures``, copy the gallery's pictures over those that the pages show."""
    if error or not app.tags.has("figures"):
        return
    here = Path(__file__).parent
    for figure in here.glob("figures/*.png"):
        shutil.copy(here / "gallery" / "images" / f"sphx_glr_{figure.stem}_001.png", figure)


def setup(app):
    app.connect("build-finished", refresh_figures)
