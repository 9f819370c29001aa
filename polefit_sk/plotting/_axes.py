"""Axes, scales and labels that the displays share."""

from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import (
    LogLocator,
    NullFormatter,
    NullLocator,
    StrMethodFormatter,
    SymmetricalLogLocator,
)

from polefit_sk._conventions.units import Unit
from polefit_sk._utils.typing import Floats

# A y axis is logarithmic when its values span more than this ratio.
_WIDE = 30
_LEGEND_CHARACTERS = 72  # across a figure of the default size


@dataclass(eq=False)
class OnePanel:
    """A display on one Axes."""

    ax_: Axes

    @property
    def figure_(self) -> Figure:
        return figure_of(self.ax_)


def figure_of(ax: Axes) -> Any:
    return ax.figure.figure  # the second step leaves a subfigure


def one_panel(ax: Axes | None) -> Axes:
    return plt.subplots(figsize=(5.6, 4.2), layout="constrained")[1] if ax is None else ax


def stacked_panels(ax: Any, heights: list[float]) -> list[Axes]:
    """Return panels over one x axis: in a new figure, in the place of one Axes, or as given."""
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 6.8), layout="constrained")[1]
    if not isinstance(ax, Axes):
        if np.size(ax) != len(heights):
            raise ValueError(f"ax must be one Axes or {len(heights)} of them; got {np.size(ax)}.")
        return list(np.ravel(ax))
    place = ax.get_subplotspec()
    if place is None:
        raise ValueError(f"ax must be a subplot, or {len(heights)} Axes.")
    grid = place.subgridspec(len(heights), 1, height_ratios=heights)
    panels = list(np.ravel(grid.subplots(sharex=True, squeeze=False)))
    ax.remove()
    return panels


def plain(text: str) -> str:
    """Return a user's text as a label that matplotlib neither typesets nor hides."""
    if text.startswith("_"):  # matplotlib leaves such a label out of the legend
        text = " " + text
    return text.replace("$", r"\$")


def with_unit(name: str, unit: Unit | None) -> str:
    if unit is None:
        return name
    spelled = {"Prad/s": "$10^{15}$ rad/s", "Trad/s": "$10^{12}$ rad/s", "1/cm": "cm$^{-1}$"}
    text = spelled.get(unit.name, unit.name.replace("um", "µm"))
    return f"{name} ({text})"


def scale_x(ax: Axes, values: Floats) -> None:
    """Use a logarithmic scale for more than a decade."""
    if values.min() > 0 and values.max() > 10 * values.min():
        ax.set_xscale("log")
        if values.max() < 100 * values.min() and 1e-3 < values.max() < 1e5:
            plain_log_labels(ax.xaxis, values)


def scale_y(ax: Axes, values: Floats) -> None:
    """Use a logarithmic scale for values that span decades, linear near zero if they cross it."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if sizes.size == 0 or sizes.max() < _WIDE * max(np.quantile(sizes, 0.25), 1e-2):
        return
    if values.min() > 1e-8 * sizes.max():
        ax.set_yscale("log")
        return
    # The symlog scale has a kink, which would look like a feature of the model.
    linear = 10 ** np.ceil(np.log10(max(np.quantile(sizes, 0.1), 1e-2)))
    ax.set_yscale("asinh", linear_width=linear / 3)
    ax.yaxis.set_major_locator(SymmetricalLogLocator(linthresh=linear, base=10))
    ax.yaxis.set_minor_locator(NullLocator())


def plain_log_labels(axis: Any, values: Floats) -> None:
    """Label a logarithmic axis with plain numbers."""
    narrow = values.max() < 100 * values.min()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def legend_above(ax: Axes, title: str) -> None:
    """Put the legend where it covers no data, in as many columns as fit."""
    longest = max(map(len, ax.get_legend_handles_labels()[1]))
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        ncols=max(1, _LEGEND_CHARACTERS // (longest + 7)),
        frameon=False,
        columnspacing=1.2,
        title=plain(title) or None,
    )
