"""The standard errors of a fitted estimator, which are worked out only when asked for."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from polefit_sk._fitting import Errors, Fit, Rows, Sections, Uncertainty
from polefit_sk._fitting.checks import noise
from polefit_sk._utils.diagnoses import Diagnosis, emit, quiet
from polefit_sk._utils.typing import Complexes, Floats
from polefit_sk.exceptions import FitWarning

_WARNS = "_std_", "_covariance_"


class NoErrorBars(AttributeError, ValueError):
    """An AttributeError so that `hasattr` is False, and a ValueError for callers of `predict`."""


class Evidence:
    """A fit and the rows that it saw."""

    def __init__(self, fit: Fit, rows: Rows) -> None:
        self.fit, self.rows = fit, rows

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle of release 0.2, in which error bars were a flag."""
        self.fit, self.rows = state["fit"], state["rows"]
        if state.get("has_error_bars"):
            self.rows = replace(self.rows, variance=np.ones((len(self.rows), 2)))

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty(self.fit, self.rows)

    @property
    def reduced_chi2(self) -> float:
        return self.fit.reduced_chi2(self.rows)

    @property
    def doubt(self) -> str | None:
        """Why the standard errors are too small, if they are."""
        if self.uncertainty.has_widened_line:
            return (
                "The standard errors are too small or missing: a line is held at the least width "
                "that the rows allow, half their spacing. In a textbook family, "
                "bounds={'damping': (0, None)} frees it."
            )
        if self.reduced_chi2 > noise.highest_chi2(len(self.rows)):
            cause = f"the reduced χ² is {self.reduced_chi2:.3g}, so the model misses the error bars"
        elif not self.uncertainty.residual_is_noise:
            cause = "the residual is misfit rather than noise"
        else:
            return None
        return f"The standard errors are too small: {cause}. More terms may help."


class ErrorBarsMixin:
    """`poles_std_` and the related attributes, for an estimator that keeps its `Evidence`."""

    poles_: Complexes
    _evidence: Evidence | None = None

    def __dir__(self) -> list[str]:
        # A notebook's display reads every attribute that is listed, and these may warn.
        with quiet():
            return [name for name in super().__dir__() if not name.endswith(_WARNS)]

    @property
    def poles_std_(self) -> Complexes:
        """Standard errors of the real and of the imaginary parts of `poles_`, as one array."""
        return self._pole_errors(self._uncertainty()).std.view(complex)

    @property
    def poles_status_(self) -> np.ndarray:
        """For each of `poles_`: ``"ok"``, ``"on a bound"`` or ``"undetermined"``."""
        parts = self._pole_errors(self._uncertainty(warn=False)).status.reshape(-1, 2)
        faults = ("on a bound", "undetermined")
        return np.select([(parts == fault).any(axis=1) for fault in faults], faults, "ok")

    @property
    def reduced_chi2_(self) -> float:
        """χ² per degree of freedom with ``weighting="std"``, and otherwise NaN."""
        check_is_fitted(self)
        return self._evidence.reduced_chi2 if self._evidence else np.nan

    @property
    def std_caveat_(self) -> str | None:
        """Why the standard errors are too small, or None if they can be trusted."""
        self._uncertainty(warn=False)
        return self._evidence.doubt if self._evidence else None

    def _uncertainty(self, warn: bool = True) -> Uncertainty:
        check_is_fitted(self)
        if self._evidence is None:
            raise NoErrorBars(
                "Standard errors need a fit with method='refined'. Fit again with it."
            )
        if warn and (doubt := self._evidence.doubt):
            emit([Diagnosis("misfit", doubt)], FitWarning, stacklevel=4)
        return self._evidence.uncertainty

    def _pole_errors(self, uncertainty: Uncertainty) -> Errors:
        assert self._evidence is not None
        fit = self._evidence.fit
        # `poles_` are sorted, so find the place of each among the poles of the sections.
        own, amplitudes = fit.sections.all_fractions()
        distance = np.abs(self.poles_[:, None] / fit.scale - own)
        places = np.where(amplitudes == 0, np.inf, distance).argmin(axis=1)

        def parts(sections: Sections) -> Floats:
            return fit.scale * sections.all_fractions()[0][places].view(float)

        return uncertainty.of(parts)


def curve_std(estimator: Any, omega: Floats) -> Complexes:
    """Return the standard errors of a prediction at frequencies in the unit of the fit."""
    if not isinstance(estimator, ErrorBarsMixin):
        raise NoErrorBars("A given model has no standard errors. Fit an estimator.")
    return estimator._uncertainty().of_curve(np.abs(omega))
