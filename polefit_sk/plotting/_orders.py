"""Error against the number of pairs."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from polefit_sk._estimators.cross_validated import scores_over_grid
from polefit_sk._model.unwrap import final_estimator
from polefit_sk._utils.checks import check_choice
from polefit_sk._utils.diagnoses import quiet
from polefit_sk.plotting import _axes

_NAMES = {"J": "Pairs hunted, $J$", "J_p": "Pairs kept, $J_p$"}


class ErrorCurveDisplay(_axes.OnePanel):
    """The training errors against `J` or `J_p`, as in the paper's figures 1 and 2.

    Examples
    --------
    >>> from polefit_sk import RationalSusceptibility, load_material
    >>> paper = RationalSusceptibility(J_p=50, method="paper")
    >>> silicon = load_material("main/Si/Green-1995")
    >>> ErrorCurveDisplay.from_estimator(paper, silicon, values=[2, 4, 6]).ax_.get_ylabel()
    'Error (%)'
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any = None,
        *,
        parameter: str = "J",
        values: Iterable[int] = range(1, 11),
        ax: Axes | None = None,
    ) -> Self:
        """Fit a copy of an estimator for each value, and draw its errors.

        Parameters
        ----------
        estimator : RationalSusceptibility, or a pipeline that ends in one
            With a `J_p` above every `J`, all hunted pairs are kept.
        X, y
            The spectrum, in any form that ``fit`` takes.
        parameter : {"J", "J_p"}, default="J"
            The one to vary.
        values : iterable of int, default=range(1, 11)
        ax : Axes, optional
        """
        check_choice("parameter", parameter, tuple(_NAMES))
        key = f"{estimator.steps[-1][0]}__{parameter}" if hasattr(estimator, "steps") else parameter
        orders = np.array(list(values))
        with quiet():
            copies = [clone(estimator).set_params(**{key: order}) for order in orders]
            fits = [final_estimator(copy.fit(X, y)) for copy in copies]
        errors = 100 * np.array([[fit.error_2_, fit.error_inf_] for fit in fits])

        ax = _axes.one_panel(ax)
        ax.plot(orders, errors[:, 0], "o-", label="2-norm")
        ax.plot(orders, errors[:, 1], "s--", label="$\\infty$-norm")
        unsound = [not fit.model_.is_causal for fit in fits]
        if any(unsound):
            where = np.repeat(orders[unsound], 2), errors[unsound].ravel()
            ax.plot(*where, "x", color="black", ms=9, label="not causal")
        ax.set(xlabel=_NAMES[parameter], ylabel="Error (%)", yscale="log")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        _axes.plain_log_labels(ax.yaxis, errors)
        _axes.legend_above(ax, fits[0].model_.source)
        return cls(ax)


class SearchDisplay(_axes.OnePanel):
    """A heat map of the cross-validated error over `J` and `J_p`, with the choice outlined.

    Examples
    --------
    >>> from polefit_sk import RationalSusceptibilityCV, load_material
    >>> search = RationalSusceptibilityCV(J=[4, 8], J_p=[2, 3], weighting="optical")
    >>> silver = load_material("main/Ag/Yang", "1-2um")
    >>> display = SearchDisplay.from_estimator(search.fit(silver))
    >>> len(display.ax_.texts)
    4
    """

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, metric: str | None = None, ax: Axes | None = None
    ) -> Self:
        """Draw a fitted search.

        Parameters
        ----------
        estimator : RationalSusceptibilityCV, SpectrumSearchCV or GridSearchCV
            Fitted over `J`, `J_p` or both, with the scorers of `polefit_sk.metrics`. It may be the
            last step of a pipeline.
        metric : str, optional
            Which of several scorers to draw. None: the one that was refitted.
        ax : Axes, optional
        """
        search = estimator[-1] if hasattr(estimator, "steps") else estimator
        check_is_fitted(search)
        results = search.cv_results_
        if not isinstance(results, xr.Dataset):
            names = [key.removeprefix("mean_test_") for key in results if "mean_test_" in key]
            metric = metric or (search.refit if search.refit in names else names[0])
            check_choice("metric", metric, names)
            results = scores_over_grid(results, search.n_splits_, metric)
        errors = np.ma.masked_invalid(-100 * results["mean_test_score"].values.T)
        errors = np.ma.maximum(errors, 1e-12)

        ax = _axes.one_panel(ax)
        # The scale ends at 100 %, so that one outlying cell does not take all the colours.
        scale = LogNorm(errors.min(), max(min(errors.max(), 100.0), 2 * errors.min()))
        image = ax.imshow(errors, origin="lower", aspect="auto", cmap="viridis_r", norm=scale)
        for (row, column), error in np.ma.ndenumerate(errors):
            colour = "white" if scale(error) > 0.5 else "black"
            text = _cell_text(error)
            ax.text(column, row, text, ha="center", va="center", color=colour, fontsize="small")
        chosen = {k.rpartition("__")[2]: v for k, v in getattr(search, "best_params_", {}).items()}
        if chosen:
            x, y = (results.indexes[name].get_loc(chosen.get(name, 0)) - 0.5 for name in _NAMES)
            ax.add_patch(Rectangle((x, y), 1, 1, fill=False, ec="crimson", lw=2, clip_on=False))
        for axis, name in zip((ax.xaxis, ax.yaxis), _NAMES, strict=True):
            labels = [value or "not varied" for value in results[name].values]
            axis.set_ticks(range(len(labels)), labels)
            axis.set_label_text(_NAMES[name])
        extend = "max" if errors.max() > scale.vmax else "neither"
        bar = ax.figure.colorbar(image, ax=ax, label="Cross-validated error (%)", extend=extend)
        _axes.plain_log_labels(bar.ax.yaxis, np.array([scale.vmin, scale.vmax]))
        return cls(ax)


def _cell_text(error: float) -> str:
    """Write an error in at most four characters."""
    if error < 99.5:
        return f"{error:.2g}"
    if error < 999.5:
        return f"{error:.0f}"
    return ">999"
