"""Models over their data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from polefit_sk._conventions import signs
from polefit_sk._conventions.units import (
    RAD_PER_S,
    micrometres_or_hertz,
    parse_band,
    parse_unit,
    readable_frequency_unit,
)
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.sampling import gathered_frequencies, simulated_chi
from polefit_sk._model.unwrap import final_estimator, model_of, unwrap
from polefit_sk._spectrum.band import covering
from polefit_sk._spectrum.samples import Samples, read_samples
from polefit_sk._utils.checks import check_choice, check_number
from polefit_sk._utils.diagnoses import quiet
from polefit_sk._utils.options import LOSS_FLOOR
from polefit_sk._utils.typing import Complexes, Floats, Mask
from polefit_sk.plotting import _axes

_LABELS = {
    "epsilon": ("$\\varepsilon'$", "$\\varepsilon''$ (loss)"),
    "mu": ("$\\mu'$", "$\\mu''$ (loss)"),
    "chi": ("Re $\\chi$", "$-$Im $\\chi$ (loss)"),
    "nk": ("$n$", "$k$"),
}
_AXIS_NAMES = {
    "wavelength": "Wavelength",
    "energy": "Photon energy",
    "frequency": "Frequency",
    "wavenumber": "Wavenumber",
    "omega": "$\\omega$",
}
_LINE_STYLES = ("-", "--", "-.", ":")
_CURVE_POINTS = 1000


@dataclass(eq=False)
class _SpectrumDisplay:
    axes_: list[Axes]

    @property
    def figure_(self) -> Figure:
        return _axes.figure_of(self.axes_[0])


class FitDisplay(_SpectrumDisplay):
    """A model over its data: the real part, the loss, and the relative errors of ε and the loss.

    A fitted estimator also gets a band of two standard errors. One that was given a `band` is drawn
    on that. A model that is matched to a grid is drawn as it behaves there, and faintly as it is
    exported.

    Examples
    --------
    >>> from polefit_sk import RationalSusceptibility, load_material
    >>> gold = load_material("main/Au/Johnson")
    >>> fit = RationalSusceptibility(J_p=3).fit(gold)
    >>> FitDisplay.from_estimator(fit, gold, quantity="nk").axes_[1].get_ylabel()
    '$k$'
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any = None,
        *,
        quantity: str = "epsilon",
        axis: str | None = None,
        extend: float = 1.0,
        ax: Any = None,
    ) -> Self:
        """Draw a fit.

        Parameters
        ----------
        estimator : fitted estimator, pipeline or PoleResidueModel
        X, y
            The spectrum, in any form that ``fit`` takes. Rows of weight zero, and those that
            the pipeline's cleaners mark, are drawn as crosses.
        quantity : {"epsilon", "chi", "nk", "mu"}, default="epsilon"
            What to draw; ``"mu"`` is for the fit of a permeability. Loss is drawn positive.
        axis : str, optional
            ``"wavelength"`` (µm), ``"energy"`` (eV), ``"omega"``, or a unit such as ``"nm"``.
            By default it is the wavelength for light and the frequency for longer waves, or ω as
            given if its unit is not known.
        extend : float, default=1.0
            Draw the model this factor beyond each end of the data.
        ax : Axes or three Axes, optional
            One is replaced by three panels.
        """
        samples = _as_marked(estimator, X, y)
        return cls(_draw({"model": estimator}, samples, quantity, axis, extend, ax))


class CheckDisplay(_SpectrumDisplay):
    """A table beside the nearest causal, passive medium, and where the two differ.

    Examples
    --------
    >>> from polefit_sk import check_spectrum, load_material
    >>> gaas = load_material("main/GaAs/Papatryfonos", "300-870nm")
    >>> len(CheckDisplay.from_check(check_spectrum(gaas), gaas).axes_)
    3
    """

    @classmethod
    def from_check(
        cls,
        result: xr.Dataset,
        X: Any,
        y: Any = None,
        *,
        quantity: str = "nk",
        axis: str | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw the result of `~polefit_sk.check_spectrum` for a spectrum.

        The other arguments are those of `FitDisplay.from_estimator`.
        """
        check_choice("quantity", quantity, tuple(_LABELS))
        samples = read_samples(X, y).for_fitting().merged()
        stride = math.ceil(samples.omega.size / result.omega.size)  # the check thins a long table
        samples = samples.take(slice(None, None, stride))
        if not np.array_equal(samples.omega, result.omega):
            raise ValueError("The check is of another spectrum. Pass the one that was checked.")
        to_x, x_label = _abscissa(samples, axis)
        x = to_x(samples.omega)
        chi = samples.chi_in_package_sign()
        nearest = chi + result.residual.values * signs.local_scale(chi)

        *parts, misses = panels = _axes.stacked_panels(ax, [3, 3, 2])
        curves = zip(
            _parts(chi, quantity), _parts(nearest, quantity), _LABELS[quantity], strict=True
        )
        for panel, (measured, fitted, label) in zip(parts, curves, strict=True):
            _draw_rows(panel, x, measured, np.ones(x.size, dtype=bool))
            panel.plot(x, fitted, label="nearest passive medium")
            panel.set_ylabel(label)
            _axes.scale_y(panel, measured)
        symbol = "$\\mu$" if quantity == "mu" else "$\\varepsilon$"
        misses.plot(x, 100 * np.abs(result.residual), "C3")
        misses.set(xlabel=x_label, ylabel=f"Difference\nin {symbol} (%)", ylim=(0, None))
        for panel in panels:
            _axes.scale_x(panel, x)
            if not result.consistent:
                label = "seam" if result.cause == "seam" else "worst"
                panel.axvline(to_x(result.location.values), color="C3", ls=":", label=label)
        verdict = "consistent" if result.consistent else "inconsistent"
        _axes.legend_above(parts[0], f"{samples.source}: {verdict}".lstrip(": "))
        return cls(panels)


class ComparisonDisplay(_SpectrumDisplay):
    """Several models over one spectrum, as in the paper's figures 3 to 6.

    Examples
    --------
    >>> from polefit_sk import Drude, load_material, published
    >>> gold = load_material("main/Au/McPeak", "1200-1700nm")
    >>> models = {"published": published.barchiesi_grosges_gold()}
    >>> models["Drude"] = Drude(weighting="optical").fit(gold)
    >>> len(ComparisonDisplay.from_estimator(models, gold).axes_)
    3
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any = None,
        *,
        quantity: str = "epsilon",
        axis: str | None = None,
        extend: float = 1.0,
        ax: Any = None,
    ) -> Self:
        """Draw a fitted `~polefit_sk.ModelComparison`, or a mapping from names to fits or models.

        The other arguments are those of `FitDisplay.from_estimator`.
        """
        if not isinstance(estimator, Mapping):
            check_is_fitted(estimator)
            estimator = estimator.estimators_
        return cls(_draw(estimator, read_samples(X, y), quantity, axis, extend, ax))


def _as_marked(estimator: Any, X: Any, y: Any) -> Samples:
    """Read the data as a pipeline's cleaners would hand them to its last step."""
    for step in unwrap(estimator)[0]:
        X = clone(step).fit_transform(X, y)
    return read_samples(X, y)


def _draw(
    fits: Mapping[str, Any],
    samples: Samples,
    quantity: str,
    axis: str | None,
    extend: float,
    ax: Any,
) -> list[Axes]:
    check_choice("quantity", quantity, tuple(_LABELS))
    check_number("extend", extend, 1, inclusive=True)
    samples = samples.take(samples.finite)
    used = samples.weight > 0
    if not (fits and used.any()):
        raise ValueError("There is nothing to draw: give a model, and a row of positive weight.")
    first = next(iter(fits.values()))
    if samples.unit is None and model_of(first).unit is not None:
        samples = replace(samples, unit=parse_unit(model_of(first).unit))
    band = getattr(unwrap(first)[1], "band", None) if len(fits) == 1 else None
    if band is not None and (needed := covering(samples.omega_in(RAD_PER_S, "band="), band)).any():
        # The model means nothing beyond its band, so those rows would only spoil the scale.
        samples = samples.take(needed)
        used = samples.weight > 0
    chi = _in_package_sign(samples, first)
    to_x, x_label = _abscissa(samples, axis)
    x = to_x(samples.omega)
    low = samples.omega[samples.omega > 0].min() / extend
    high = samples.omega.max() * extend

    *parts, errors = panels = _axes.stacked_panels(ax, [3, 3, 2])
    for panel, values, label in zip(parts, _parts(chi, quantity), _LABELS[quantity], strict=True):
        _draw_rows(panel, x, values, used)
        panel.set_ylabel(label)
        _axes.scale_y(panel, values[used])

    fitted = np.flatnonzero(used)[np.argsort(samples.omega[used])]
    for index, (name, fit) in enumerate(fits.items()):
        model = model_of(fit)
        if samples.unit and model.unit:
            model = model.to_unit(samples.unit.name)
        omega = gathered_frequencies(model, low, high, _CURVE_POINTS)
        style = f"C{index % 10}{_LINE_STYLES[index % len(_LINE_STYLES)]}"
        if model.matched_grid:
            for panel, values in zip(parts, _parts(model.chi(omega), quantity), strict=True):
                label = _axes.plain(f"{name}, as exported")
                panel.plot(to_x(omega), values, style[:2], lw=0.7, alpha=0.5, label=label)
            name = f"{name}, as it behaves on {model.matched_grid}"
        for panel, values in zip(parts, _parts(simulated_chi(model, omega), quantity), strict=True):
            panel.plot(to_x(omega), values, style, label=_axes.plain(str(name)))
        if len(fits) == 1 and hasattr(unwrap(fit)[1], "std_caveat_") and not model.matched_grid:
            _draw_band(parts, to_x(omega), replace(samples, omega=omega), unwrap(fit)[1], quantity)
        residual = simulated_chi(model, samples.omega) - chi
        miss = np.abs(residual) / signs.local_scale(chi)
        errors.plot(x[fitted], 100 * miss[fitted], style, label="pointwise")
        if len(fits) == 1:
            floor = getattr(unwrap(fit)[1], "loss_floor_", LOSS_FLOOR)
            miss = np.abs(residual.imag) / signs.loss_scale(chi, floor)
            errors.plot(x[fitted], 100 * miss[fitted], "C1--", label="of the loss")
            errors.legend(
                ncols=2,
                fontsize="small",
                frameon=False,
                loc="lower right",
                bbox_to_anchor=(1, 0.95),
            )
    _scale_errors(errors)

    span = np.quantile(x[used & np.isfinite(x)], [0, 1])
    if band is not None and samples.unit is not None:
        span = to_x(np.clip(samples.unit.from_omega(parse_band(band)), low, high))
    for panel in panels:
        _axes.scale_x(panel, to_x(np.array([low, high])))
        panel.margins(x=0.02)
        if extend > 1 or band is not None:
            panel.axvspan(*span, color="0.93", zorder=0, label="fitted band")
    errors.set(xlabel=x_label, ylabel=f"{'Relative' if len(fits) == 1 else 'Pointwise'}\nerror (%)")
    _axes.legend_above(parts[0], samples.source)
    return panels


def _draw_band(panels: list[Axes], x: Floats, at: Samples, fit: Any, quantity: str) -> None:
    """Shade two standard errors on each side of a model, within the limits that the data set."""
    axis = xr.DataArray(at.omega, attrs={"units": at.unit_name})
    with quiet():
        chi, std = fit.predict(axis, return_std=True)
    if not np.isfinite(std).all():
        return
    chi = signs.switch_convention(chi, fit.convention_)
    centres = np.array(_parts(chi, quantity))
    moves = [
        np.array(_parts(chi + move, quantity)) - centres for move in (std.real, -1j * std.imag)
    ]
    label = "±2 standard errors (too small)" if fit.std_caveat_ else "±2 standard errors"
    for panel, centre, width in zip(panels, centres, 2 * np.hypot(*moves), strict=True):
        limits = panel.get_ylim()
        panel.fill_between(
            x, centre - width, centre + width, color="C0", alpha=0.25, lw=0, label=label
        )
        panel.set_ylim(limits)


def _in_package_sign(samples: Samples, fit: Any) -> Complexes:
    if isinstance(fit, PoleResidueModel) or model_of(fit).is_passive:
        return samples.chi_in_package_sign()
    # With gain, the sign of Im χ tells nothing.
    return signs.switch_convention(samples.chi, final_estimator(fit).convention_)


def _abscissa(samples: Samples, axis: str | None) -> tuple[Any, str]:
    """Return the function from ω to the plotted coordinate, and its label."""
    if samples.unit is None and axis in (None, "omega"):
        return np.asarray, _AXIS_NAMES["omega"]
    if axis is None:
        omega = samples.omega_in(RAD_PER_S, "The plot")
        unit = micrometres_or_hertz(omega.min(), omega.max())
    elif axis == "omega":
        unit = readable_frequency_unit(samples.omega_in(RAD_PER_S, "The plot").max())
    else:
        unit = parse_unit({"wavelength": "um", "energy": "eV"}.get(axis, axis))

    def to_x(omega: Floats) -> Floats:
        return replace(samples, omega=omega).omega_in(unit, f"axis={axis!r}")

    return to_x, _axes.with_unit(_AXIS_NAMES[unit.quantity], unit)


def _parts(chi: Complexes, quantity: str) -> tuple[Floats, Floats]:
    if quantity == "nk":
        return signs.nk_from_chi(chi)
    real = chi.real if quantity == "chi" else chi.real + 1
    return real, -chi.imag


def _draw_rows(ax: Axes, x: Floats, values: Floats, used: Mask) -> None:
    size = 4.0 if x.size < 150 else 2.5
    ax.plot(x[used], values[used], "o", color="0.35", mfc="none", mew=0.7, ms=size, label="data")
    if not used.all():
        ax.plot(x[~used], values[~used], "x", color="crimson", ms=5, label="masked")


def _scale_errors(ax: Axes) -> None:
    misses = np.concatenate([np.ravel(line.get_ydata()) for line in ax.lines])
    misses = misses[np.isfinite(misses) & (misses > 0)]
    if misses.size and misses.max() > 20 * np.median(misses):
        ax.set_yscale("log")
        ax.set_ylim(np.quantile(misses, 0.02) / 2, 2 * misses.max())
    else:
        ax.set_ylim(bottom=0)
