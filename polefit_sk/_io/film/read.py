"""A spectrum from the measured R and T of a film, with all that the user should know of it."""

from inspect import signature
from numbers import Number
from typing import Any

import numpy as np
import xarray as xr

from polefit_sk._conventions.signs import chi_from_nk
from polefit_sk._conventions.units import MICROMETRE, in_band, parse_band, parse_length, span_text
from polefit_sk._fitting import best_film, one_blas_thread
from polefit_sk._io.film.doubts import doubts_about, doubts_of_level, summary_of, what_would_settle
from polefit_sk._io.film.photometry import CHANNELS, Photometry, read_photometry
from polefit_sk._io.film.rows import is_absurd, is_opaque_end, left_out, over_blank
from polefit_sk._io.film.substrate import SubstrateTable, assumptions, substrate_table
from polefit_sk._io.read import read_spectrum
from polefit_sk._spectrum.dataset import build_spectrum
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.typing import Band, Floats, Mask
from polefit_sk.exceptions import DataWarning

_FEWEST_ROWS = 20
# No index is known more closely than this, given the instrument's gain.
_LEAST_STD = 1e-3, 1e-4


def read_film(
    path: Any,
    *,
    substrate: Any,
    thickness: str | None = None,
    transparent: Band | None = None,
    blank: Any = None,
    **options: Any,
) -> xr.Dataset:
    """Find the spectrum of a film from its reflectance R and transmittance T, or from T alone.

    The film is smooth and uniform, lies on a thick substrate, and is lit at normal incidence from
    its own side. It needs no model of its dispersion.

    Parameters
    ----------
    path : path-like, pandas.DataFrame, or a pair of those
        A table with an axis and columns such as ``R``, ``%T`` or ``Abs``, in percent or as
        fractions of the incident power. R and T may be in two tables, on any grids.
    substrate : str, path-like, xarray.Dataset or float
        A name such as ``"silica"``, a key, a file, a spectrum or an index. If it absorbs, it is
        taken to be 1 mm thick.
    thickness : str, optional
        The film's thickness if it is known, such as ``"25nm"``. Otherwise it is found.
    transparent : (float, float) or str, optional
        A band in which the film has no loss, such as ``"500-900nm"``. It helps with T alone.
    blank : path-like, pandas.DataFrame or float, optional
        What the bare substrate reads on the same instrument: its scan, or a fraction. 1 says that
        the instrument was zeroed on it. T is corrected by that, which fixes its level.
    **options
        `unit`, `columns`, `band`, `sheet`, `skip_rows` and `sweep`, as for `read_spectrum`.
        `k_path` is another way to name the second table.

    Returns
    -------
    xarray.Dataset
        A spectrum as from `make_spectrum`. Its ``n_std`` and ``k_std`` are the spread among the
        films that fit equally well. The ``attrs`` have ``thickness_nm``, ``thickness_std_nm``, and
        the RMS ``residual`` of R and T as a fraction. The variables ``reflectance`` and
        ``transmittance`` are those measured, after any blank, and ``reflectance_fit`` and
        ``transmittance_fit`` those computed. ``attrs["unused"]`` names the rows that are left out.

    Warns
    -----
    polefit_sk.exceptions.DataWarning
        If the readings do not determine the film, or no smooth film fits them. The message names
        the measurement that would settle it.

    Examples
    --------
    >>> import pandas as pd
    >>> nm = np.arange(400, 900, 5)
    >>> table = pd.DataFrame({"nm": nm, "T": 1 / (1 + 0.5625 * np.sin(4 * np.pi * 300 / nm) ** 2)})
    >>> film = read_film(table, substrate=1, transparent="400-900nm")
    >>> round(film.attrs["thickness_nm"]), round(film.chi.real.mean().item() + 1, 1)
    (300, 4.0)
    """
    data, diagnoses = film_of(
        path, substrate, thickness, transparent, cuts=True, blank=blank, **options
    )
    emit(diagnoses, DataWarning)
    return data


def film_of(
    path: Any,
    substrate: Any,
    thickness: str | None,
    transparent: Band | None,
    cuts: bool,
    blank: Any = None,
    **options: Any,
) -> tuple[xr.Dataset, list[Diagnosis]]:
    """Return what `read_film` does, and its diagnoses. Unless it `cuts`, all the rows are used."""
    signature(read_spectrum).bind(path, **options)  # refuses an unknown option
    if unfit := sorted(options.keys() & {"known_index", "convention"}):
        raise ValueError(f"{unfit[0]}= is for optical constants. Leave it out for a film.")
    band, second = options.pop("band", None), options.pop("k_path", None)
    sources = [*path] if isinstance(path, list | tuple) else [path]
    read = read_photometry(sources if second is None else [*sources, second], **options)
    known = None if thickness is None else _length(thickness)

    omega = MICROMETRE.to_omega(read.wavelength)
    is_wanted = np.ones(omega.size, dtype=bool) if band is None else in_band(omega, band)
    is_used = is_wanted if cuts else np.ones(omega.size, dtype=bool)
    if is_used.sum() < _FEWEST_ROWS or not is_wanted.any():
        raise ValueError(
            f"A film needs {_FEWEST_ROWS} rows, and some in its band. {read.attrs['source']} has "
            f"{omega.size} from {span_text(*omega[[0, -1]])}. Widen band=, or measure more."
        )
    below = substrate_table(substrate, omega[is_used], omega[is_wanted])
    shared = ["unit", "columns"] if len(sources) == 1 else ["unit"]
    of_blank = {name: options[name] for name in shared if name in options}
    values, is_used = _usable(read, is_used, below, blank, of_blank)
    if is_used.sum() < _FEWEST_ROWS or not (is_used & is_wanted).any():
        advice = "Measure R too, or a thinner film."
        if not in_band(omega, below.band).all():
            advice = (
                f"Check the substrate, which is known only from {span_text(*below.omega[[0, -1]])}."
            )
        raise ValueError(
            f"A film needs {_FEWEST_ROWS} rows, and some in its band. {read.attrs['source']} has "
            f"too few without {'; '.join(read.unused)}. {advice}"
        )
    omega, values, is_wanted = omega[is_used], values[:, is_used], is_wanted[is_used]
    optics, has_blank = below.at(omega), blank is not None
    with one_blas_thread():
        film = best_film(optics, values, known, _transparent_band(transparent, omega), has_blank)
    if known:  # the fringes then fix n far more closely than a thickness is ever known
        film = film._replace(spread=film.spread + film.residual * film.nk.real)

    advice = what_would_settle(values, known, transparent, film.level is not None)
    doubts = [
        *doubts_of_level(film, optics, transparent),
        *doubts_about(film, omega, is_wanted, advice),
        *assumptions(optics, is_wanted),
    ]
    attrs: dict[str, Any] = read.attrs | {
        "citation": "",
        "unused": "; ".join(dict.fromkeys(read.unused)),
        "thickness_nm": 1000 * film.thickness,
        "thickness_std_nm": 1000 * film.thickness_spread,
        "residual": film.residual,
    }
    summary = summary_of(film, below.name, known is not None, is_wanted)
    attrs |= {"film": summary, "origin": " ".join([summary, *(each.message for each in doubts)])}
    chi = chi_from_nk(film.nk.real, np.abs(film.nk.imag))
    n_std, k_std = np.hypot([film.spread.real, film.spread.imag], np.c_[[*_LEAST_STD]])
    data = build_spectrum(omega, chi, attrs, n_std=n_std, k_std=k_std)
    for name, measured, computed in zip(CHANNELS, values, film.predicted, strict=True):
        if np.isfinite(measured).any():
            data = data.assign({name: ("omega", measured), f"{name}_fit": ("omega", computed)})
    named = [Diagnosis(cause, f"{attrs['source']}: {message}") for cause, message in doubts]
    return data, [*read.diagnoses, *named]


def _usable(
    read: Photometry, is_used: Mask, below: SubstrateTable, blank: Any, of_blank: dict[str, Any]
) -> tuple[Floats, Mask]:
    """Return R and T after any blank, and those of some rows that can be used. Note the others."""
    omega, values = MICROMETRE.to_omega(read.wavelength), read.values.copy()
    read.unused.extend(
        left_out(is_used & is_absurd(values).any(axis=0), omega, "which no sample can give")
    )
    values[is_absurd(values)] = np.nan
    reasons = {"where the substrate is not known": ~in_band(omega, below.band)}
    if blank is not None:
        if np.isnan(values[1]).all():
            raise ValueError("blank= fixes the level of T, and there is no T. Leave it out.")
        factor = over_blank(blank, below.at(omega), **of_blank)
        values[1] *= factor
        reasons["where the blank has no reading"] = np.isnan(factor) & np.isnan(values[0])
    reasons["where the sample is opaque"] = is_opaque_end(read.values)
    for why, is_out in reasons.items():
        read.unused.extend(left_out(is_used & is_out, omega, why))
        is_used = is_used & ~is_out
    return values, is_used & np.isfinite(values).any(axis=0)


def _length(thickness: Any) -> float:
    if isinstance(thickness, Number):
        raise ValueError(f"Give the thickness with its unit, as in thickness='{thickness}nm'.")
    return parse_length(thickness)


def _transparent_band(band: Band | None, omega: Floats) -> tuple[float, float] | None:
    """Return the band in 1/µm. One that reaches the red end of the rows goes on beyond it."""
    if band is None:
        return None
    if in_band(omega, band).sum() < _FEWEST_ROWS / 2:
        raise ValueError(
            f"transparent={band!r} holds too few of the rows, which reach from "
            f"{span_text(omega[0], omega[-1])}. Widen it. A band without a unit is in µm."
        )
    low, high = 1 / MICROMETRE.from_omega(parse_band(band))
    return (0.0 if in_band(omega, band)[0] else float(low)), float(high)
