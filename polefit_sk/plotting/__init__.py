"""Plots, as display classes like those of scikit-learn.

Each is made by a ``from_`` method, which takes an ``ax`` and does not call ``show``. It has the
attributes ``figure_``, and ``ax_`` or, for several panels, ``axes_``.
"""

from polefit_sk.plotting._orders import ErrorCurveDisplay, SearchDisplay
from polefit_sk.plotting._poles import PoleZeroDisplay
from polefit_sk.plotting._spectra import CheckDisplay, ComparisonDisplay, FitDisplay

__all__ = [
    "CheckDisplay",
    "ComparisonDisplay",
    "ErrorCurveDisplay",
    "FitDisplay",
    "PoleZeroDisplay",
    "SearchDisplay",
]
