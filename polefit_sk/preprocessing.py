"""Cleaning steps for a stock ``Pipeline``.

A step cannot drop rows or change y, so a cleaner marks rows: it returns X as a DataArray whose
``weight`` coordinate is zero on them. After ``fit``, its ``marked_`` is a boolean array that
says which of the given rows it marked.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from polefit_sk._conventions import signs
from polefit_sk._conventions.units import RAD_PER_S, in_band, parse_unit
from polefit_sk._fitting.checks import glitches
from polefit_sk._spectrum.samples import Samples, check_row_count, read_samples, split_spectrum
from polefit_sk._utils.checks import check_number
from polefit_sk._utils.options import ONLY_INIT
from polefit_sk._utils.typing import Band, Mask

__all__ = ["MaskGain", "MaskNonFinite", "MaskOutliers", "SelectBand", "ToOmega"]


class _Cleaner(TransformerMixin, BaseEstimator):
    # Whether the marks depend on the measured values. Such rows are still scored.
    _training_only = False

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the rows to mark; X and y are in any form that an estimator's ``fit`` takes."""
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> xr.DataArray:
        """Return X with weight zero on the marked rows."""
        samples = self._read(X, y)
        self.marked_ = self._marks(samples)
        self.n_features_in_ = 1
        return _labelled(X, samples, self.marked_)

    def transform(self, X: Any) -> xr.DataArray:
        """Return X for ``predict`` or ``score``, with the marks that apply to those."""
        check_is_fitted(self)
        samples = self._read(X, None)
        return _labelled(X, samples, False if self._training_only else self._marks(samples))

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept a pipeline's ``"default"``; a data frame could carry neither marks nor units."""
        if transform not in (None, "default"):
            raise ValueError(
                f"A {transform} frame would lose the marks of {type(self).__name__}. "
                "Use set_output(transform='default')."
            )
        return self

    def _read(self, X: Any, y: Any) -> Samples:
        return read_samples(X, y)

    def _marks(self, samples: Samples) -> Mask:
        return np.zeros(samples.omega.size, dtype=bool)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = tags.input_tags.allow_nan = True
        return tags


def _labelled(X: Any, samples: Samples, marked: Mask | bool) -> xr.DataArray:
    axis = replace(samples, weight=np.where(marked, 0.0, samples.weight)).labelled_omega()
    chi = split_spectrum(X)[1]
    if chi is None:
        return axis
    units = {} if samples.unit is None else {"units": samples.unit.name}
    return chi.assign_coords(
        omega=(chi.dims, samples.omega, units), weight=(chi.dims, axis["weight"].values)
    )


class MaskNonFinite(_Cleaner):
    """Mark the rows whose frequency or value is NaN or infinite.

    Examples
    --------
    >>> MaskNonFinite().fit([1, 2, 3], [1j, np.nan, 2j]).marked_
    array([False,  True, False])
    """

    def _marks(self, samples: Samples) -> Mask:
        return ~samples.finite


@dataclass(**ONLY_INIT)
class MaskOutliers(_Cleaner):
    """Mark outliers, and keep real resonances however narrow.

    Each row is predicted from its 6 to 16 neighbours, by a cubic and by rational functions,
    which follow a resonance from its wings. A row is an outlier if it is far from all these
    predictions.

    Only training rows are marked: `transform` marks none, so no score skips a row for fitting
    badly. With fewer than eight rows nothing is marked.

    Parameters
    ----------
    threshold : float, default=5.0
        The distance must exceed this multiple of the uncertainty of the predictions.
    min_size : float, default=0.03
        It must also exceed this fraction of max(abs(ε), 1).

    Examples
    --------
    >>> omega = np.linspace(1, 2, 30)
    >>> chi = 18 / (9 - omega**2 + 0.2j * omega)
    >>> chi[11] *= 1.3
    >>> np.flatnonzero(MaskOutliers().fit(omega, chi).marked_)
    array([11])
    """

    threshold: float = 5.0
    min_size: float = 0.03

    _training_only = True

    def _marks(self, samples: Samples) -> Mask:
        threshold = check_number("threshold", self.threshold, 0)
        min_size = check_number("min_size", self.min_size, 0, inclusive=True)
        check_row_count(samples.omega.size)
        rows = np.lexsort((samples.chi.real, samples.omega))
        rows = rows[samples.usable[rows]]
        marked = super()._marks(samples)
        marked[rows] = glitches.find_glitches(
            samples.omega[rows], samples.chi[rows], threshold, min_size
        )
        return marked


@dataclass(**ONLY_INIT)
class MaskGain(_Cleaner):
    """Mark the rows that have gain beyond round-off, such as those of negative k.

    As with `MaskOutliers`, only training rows are marked.

    Parameters
    ----------
    convention : {"auto", "engineering", "physics"}, default="auto"
        Sign of χ: e^{+iωt}, e^{−iωt}, or the one that makes it lossy on the whole. A spectrum
        carries its own convention.

    Examples
    --------
    >>> MaskGain().fit([1, 2, 3], [2 + 1j, 2 - 0.1j, 2 + 1j]).marked_
    array([False,  True, False])
    """

    convention: str = "auto"

    _training_only = True

    def _marks(self, samples: Samples) -> Mask:
        # A user who masks gain expects much of it, so it takes more to flip a spectrum's sign.
        convention = samples.convention(self.convention, signs.KNOWN_SIGN**2)
        return signs.has_gain(signs.switch_convention(samples.chi, convention))


@dataclass(**ONLY_INIT)
class SelectBand(_Cleaner):
    """Mark the rows outside a band, for fitting and for scoring.

    Parameters
    ----------
    band : (float, float) or str
        Wavelengths in µm, or a text such as ``"400-800nm"`` or ``"1-3eV"``. Ends are included.
    unit : str, optional
        Unit of an X of bare numbers, which is handed on with them. Without it X must carry its
        own, as a spectrum does.

    Examples
    --------
    >>> SelectBand("400-800nm", unit="eV").fit([1.0, 2.0, 3.0]).marked_
    array([ True, False, False])
    """

    band: Band
    unit: str | None = None

    def _read(self, X: Any, y: Any) -> Samples:
        samples = read_samples(X, y)
        if samples.unit is not None or self.unit is None:
            return samples
        unit = parse_unit(self.unit)
        samples = replace(samples, unit=unit)
        return samples.in_rad_per_s() if unit.is_wavelength else samples

    def _marks(self, samples: Samples) -> Mask:
        return ~in_band(samples.omega_in(RAD_PER_S, "SelectBand"), self.band)


@dataclass(**ONLY_INIT)
class ToOmega(_Cleaner):
    """Turn an axis of wavelength, energy, frequency or wavenumber into ω in rad/s.

    Parameters
    ----------
    unit : str
        Unit of bare numbers, such as ``"nm"``, ``"eV"``, ``"THz"`` or ``"1/cm"``. An X that
        carries a unit is converted from that one.

    Examples
    --------
    >>> ToOmega("Hz").fit_transform([1.0]).values.round(3)
    array([6.283])
    """

    unit: str

    def _read(self, X: Any, y: Any) -> Samples:
        samples = read_samples(X, y)
        stated = parse_unit(self.unit)
        unit = samples.unit or stated
        return replace(samples, omega=unit.to_omega(samples.omega), unit=RAD_PER_S)
