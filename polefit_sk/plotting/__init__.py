"""Displays in scikit-learn's manner.

Each is made by ``from_estimator``, which takes an ``ax`` and does not call ``show``. It has the
attributes ``figure_``, and ``ax_`` or, for several panels, ``axes_``.
"""

from polefit_sk.plotting._orders import ErrorCurveDisplay, SearchDisplay
from polefit_sk.plotting._poles import PoleZeroDisplay
from polefit_sk.plotting._spectra import ComparisonDisplay, FitDisplay

__all__ = [
    "ComparisonDisplay",
    "ErrorCurveDisplay",
    "FitDisplay",
    "PoleZeroDisplay",
    "SearchDisplay",
]
