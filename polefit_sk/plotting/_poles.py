"""The complex plane."""

from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes

from polefit_sk._conventions.units import RAD_PER_S, parse_unit, readable_frequency_unit
from polefit_sk._model.unwrap import model_of
from polefit_sk.plotting import _axes


class PoleZeroDisplay(_axes.OnePanel):
    """The poles and zeros of χ in the complex plane, where causal poles lie above the axis.

    Examples
    --------
    >>> from polefit_sk.published import deinega_john_silicon
    >>> display = PoleZeroDisplay.from_estimator(deinega_john_silicon())
    >>> display.ax_.get_legend_handles_labels()[1]
    ['fitted band', 'poles', 'zeros']
    """

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Axes | None = None) -> Self:
        """Draw the poles and zeros of a fitted estimator, pipeline or `PoleResidueModel`."""
        model, ax = model_of(estimator), _axes.one_panel(ax)
        if model.unit == RAD_PER_S.name:
            model = model.to_unit(readable_frequency_unit(np.abs(model.poles).max(initial=0)).name)
        unit = None if model.unit is None else parse_unit(model.unit)
        ax.axhline(0, color="0.6", linewidth=0.7)
        ax.axvline(0, color="0.6", linewidth=0.7)
        if model.band is not None:
            ax.axvspan(*model.band, color="0.92", zorder=0, label="fitted band")
            ax.axvspan(*np.negative(model.band), color="0.92", zorder=0)
        zeros = model.zeros()
        ax.plot(model.poles.real, model.poles.imag, "x", color="C3", ms=7, mew=1.5, label="poles")
        ax.plot(zeros.real, zeros.imag, "o", color="C0", mfc="none", ms=7, label="zeros")
        ax.set_xlabel(_axes.with_unit("Re $\\omega$", unit))
        ax.set_ylabel(_axes.with_unit("Im $\\omega$", unit))
        ax.margins(0.08)
        _axes.legend_above(ax, model.source)
        return cls(ax)
