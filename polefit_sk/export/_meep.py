"""Python source for Meep."""

import math
from typing import Any

from polefit_sk._conventions.units import parse_length
from polefit_sk.export._meep_stability import least_resolution
from polefit_sk.export._meep_terms import meep_terms
from polefit_sk.export._prepare import prepare

_COURANT = 0.5  # Meep's default
_AVERAGING = (
    "# Meep smooths only epsilon at an interface; eps_averaging=False can be more accurate."
)


def meep_source(
    model: Any, length_unit: str = "1um", *, omega_unit: str | None = None, allow_gain: bool = False
) -> str:
    """Return Python text that defines ``medium``, a ``meep.Medium``.

    Meep has only Drude and Lorentz terms, so the model must come from `~polefit_sk.Drude`,
    `~polefit_sk.Lorentz` or `~polefit_sk.DrudeLorentz`, signed or not, or be lossless.

    Parameters
    ----------
    model : PoleResidueModel or fitted estimator
    length_unit : str, default="1um"
        Meep's unit of length a, such as ``"100nm"``.
    omega_unit : str, optional
        Unit of a model that was fitted to bare numbers.
    allow_gain : bool, default=False
        Export a model that is not passive.

    Returns
    -------
    str
        The source. It also defines ``min_resolution``, a dict from the number of dimensions to
        `meep_min_resolution` in pixels per a, and ``fitted_frequencies`` in c/a.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> "mp.DrudeSusceptibility" in meep_source(barchiesi_grosges_gold())
    True
    """
    model = prepare(model, omega_unit, allow_gain)
    terms = meep_terms(model, length_unit)
    resolutions = {d: least_resolution(terms, d, _COURANT, model.is_passive) for d in (1, 2, 3)}
    # The user's text goes in as ASCII literals, below the lines where an encoding is declared.
    lines = [
        f"# Written by polefit_sk, for Meep's unit of length a = {parse_length(length_unit):g} um.",
        "import meep as mp",
        "",
        *(
            f"# {name}: {text!a}"
            for name, text in (("Source", model.source), ("Citation", model.citation))
            if text
        ),
        "# The band of the data, in c/a.",
        f"fitted_frequencies = {terms.band!r}",
        f"# The least stable resolution, in pixels per a, by dimensions, at Courant = {_COURANT}.",
        f"min_resolution = {resolutions!r}",
        *[_AVERAGING] * (terms.eps_inf != 1),
        "",
        "medium = mp.Medium(",
        f"    epsilon={terms.eps_inf!r},",
        "    E_susceptibilities=[",
        *map(_susceptibility, terms.a.tolist(), terms.gamma.tolist(), terms.w2.tolist()),
        "    ],",
        ")",
    ]
    return "\n".join(lines) + "\n"


def _susceptibility(a: float, gamma: float, w2: float) -> str:
    kind, squared = ("Lorentzian", w2) if w2 else ("Drude", abs(a) or 1.0)
    arguments = f"frequency={math.sqrt(squared)!r}, gamma={gamma!r}, sigma={a / squared!r}"
    return f"        mp.{kind}Susceptibility({arguments}),"
