"""A film's measured and computed R and T, for the commands' pictures."""

import xarray as xr
from matplotlib.axes import Axes

from polefit_sk._io.film.photometry import CHANNELS
from polefit_sk.plotting import _axes


def draw_film(film: xr.Dataset, ax: Axes) -> None:
    """Draw the readings and the residual of a spectrum from `read_film`, in place of an Axes."""
    powers, misses = _axes.stacked_panels(ax, [3, 1])
    x = film.wavelength.values
    for at, (symbol, name) in enumerate(zip("RT", CHANNELS, strict=True)):
        if name in film:
            measured, computed = 100 * film[name].values, 100 * film[f"{name}_fit"].values
            powers.plot(x, measured, f"C{at}o", ms=2.5, alpha=0.35, label=f"{symbol}, measured")
            powers.plot(x, computed, f"C{at}", lw=1, label=f"{symbol}, computed")
            misses.plot(x, computed - measured, f"C{at}", lw=0.7)
    powers.set_ylabel("Power (%)")
    misses.set(xlabel="Wavelength (µm)", ylabel="Residual\n(points)")
    _axes.legend_above(powers, f"{film.attrs['source']}: {film.attrs['thickness_nm']:.4g} nm")
