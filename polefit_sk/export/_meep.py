"""Python source for Meep."""

import math
from collections.abc import Iterator
from functools import reduce

from polefit_sk._conventions.units import MICROMETRE, parse_length
from polefit_sk._fitting import Grid
from polefit_sk._model.unwrap import FittedMaterial
from polefit_sk._spectrum.band import overlap
from polefit_sk._utils.checks import check_choice, check_number
from polefit_sk.export._material import Medium, material_for
from polefit_sk.export._prepare import template

_COURANT = 0.5  # Meep's default


def meep_source(
    model: FittedMaterial,
    length_unit: str = "1um",
    *,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return Python text that defines ``medium``, a ``meep.Medium``.

    Meep has Drude and Lorentz terms, or else a conductivity. So the model must come from
    `~polefit_sk.fit_for`, `~polefit_sk.Drude`, `~polefit_sk.Lorentz` or
    `~polefit_sk.DrudeLorentz`, or be lossless.

    Parameters
    ----------
    model : PoleResidueModel, fitted estimator, or mapping of them
    length_unit : str, default="1um"
        Meep's unit of length a, such as ``"100nm"``.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Returns
    -------
    str
        The source. It also defines ``min_resolution``, a dict from the number of dimensions to
        `meep_min_resolution` in pixels per a; ``min_resolution_without_averaging``, the same for
        ``eps_averaging=False``; and ``fitted_frequencies`` in c/a. Its function
        ``boundary_layers(thickness, pml=())`` returns layers in which the medium is stable, and
        keeps a PML on the sides that ``pml`` lists. A matched model also has its ``resolution``.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> "mp.DrudeSusceptibility" in meep_source(barchiesi_grosges_gold())
    True
    """
    material = material_for("meep", model, omega_unit, allow_gain)
    length = parse_length(length_unit)
    frequency = float(MICROMETRE.to_omega(length))  # c/a with its 2π, in rad/s
    bands = [axis.model.band for axis in material.parts.values() if axis.model.band]
    band = None
    if bands:
        low, high = reduce(overlap, bands)
        band = low / frequency, high / frequency
    with_averaging, without = (
        {d: _least_resolution(material, length, d, _COURANT, averaging) for d in (1, 2, 3)}
        for averaging in (True, False)
    )
    arguments = list(_arguments(material, frequency, "epsilon", "D", "E"))
    if material.mu:
        arguments += _arguments(material.permeability, frequency, "mu", "B", "H")
    # The user's text must not be in the first two lines, where Python looks for an encoding.
    lines = [
        f"# Written by polefit_sk, for Meep's unit of length a = {length:g} um.",
        "import meep as mp",
        "",
        *material.comments("#"),
        "# The band of the data, in c/a.",
        f"fitted_frequencies = {band!r}",
        f"# The least stable resolution, in pixels per a, by dimensions, at Courant = {_COURANT}.",
        f"min_resolution = {with_averaging!r}",
        f"min_resolution_without_averaging = {without!r}",
        *_resolution(material, length),
        *_advice(material),
        "",
        "medium = mp.Medium(",
        *arguments,
        ")",
    ]
    # A medium without resonances gets this too, since its cladding may have some.
    return "\n".join(lines) + "\n" + template("meep_boundary.txt")


def _arguments(
    material: Medium, frequency: float, constant: str, flux: str, field: str
) -> Iterator[str]:
    """Yield the lines that give ε to ``mp.Medium``, or under the other names μ."""
    axes = [axis.terms for axis in material.axes.values()]
    yield f"    {_argument(constant, [terms.eps_inf for terms in axes])},"
    conductivities = _conductivities(material, frequency)
    if any(conductivities):
        yield f"    {_argument(f'{flux}_conductivity', conductivities)},"
    yield f"    {field}_susceptibilities=["
    yield from _susceptibilities(material, frequency)
    yield "    ],"


def _conductivities(material: Medium, frequency: float) -> list[float]:
    # ε∞ + σ/(ε₀ iω) is Meep's ε∞ (1 + σ_D/iω), and its σ_D is angular, in c/a.
    return [
        2 * math.pi * sum(term.strength for term in terms.relaxations) / terms.eps_inf / frequency
        for _, terms in material.axes.values()
    ]


def _resolution(material: Medium, length: float) -> Iterator[str]:
    if grid := material.matched_grid:
        yield f"# The medium is right only at this resolution, and at Courant = {_COURANT}."
        yield f"resolution = {length / grid.cell:.12g}"


def _advice(material: Medium) -> Iterator[str]:
    """Yield comments on the ways in which this medium can go wrong in a scene."""
    axes = material.parts.values()
    # A model that is matched for curved surfaces relies on the smoothing.
    is_planar = not material.matched_grid or material.matched_grid.directions == "1d"
    if is_planar and any(axis.terms.oscillators and axis.terms.eps_inf != 1 for axis in axes):
        yield "# Meep smooths only epsilon at a surface; eps_averaging=False can be more accurate."
    if material.mu:
        yield "# Meep's mode solver ignores mu, so get_eigenmode, an EigenModeSource and a mode"
        yield "# monitor are wrong in this medium. Use a current source and flux monitors."
    elif any(axis.terms.oscillators for axis in axes):
        yield "# MPB ignores the susceptibilities. Give it the medium at one frequency f, in c/a:"
        yield "#     mp.Medium(epsilon_diag=mp.Vector3(*medium.epsilon(f).diagonal().real))"
        yield "# A mode's group_velocity also omits this dispersion. Use the change of k with f."
    if len(set(_conductivities(material, 1.0))) > 1:
        yield "# Do not rotate this crystal, since Meep would leave its conductivity unturned. Turn"
        yield "# the rest of the scene, or export it again with another optic axis."
    elif material.is_crystal:
        yield "# To tilt the crystal, call medium.rotate(axis, angle), with the angle in radians."


def _susceptibilities(material: Medium, frequency: float) -> Iterator[str]:
    # If two terms have the same poles, Meep uses only the first. So the axes share one term.
    for (gamma, w2), by_axis in material.shared_oscillators().items():
        kind = "Lorentzian" if w2 else "Drude"
        squared = w2 or max(map(abs, by_axis))  # a Drude term's frequency only scales its sigma
        poles = f"frequency={math.sqrt(squared) / frequency!r}, gamma={gamma / frequency!r}"
        sigma = _argument("sigma", [a / squared for a in by_axis])
        yield f"        mp.{kind}Susceptibility({poles}, {sigma}),"


def _argument(name: str, values: list[float]) -> str:
    if len(values) == 1:
        return f"{name}={values[0]!r}"
    return f"{name}_diag=mp.Vector3{tuple(values)!r}"


def meep_min_resolution(
    model: FittedMaterial,
    dimensions: int = 3,
    courant: float = 0.5,
    *,
    eps_averaging: bool = True,
    length_unit: str = "1um",
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> int:
    """Return the least resolution at which Meep is stable in this medium.

    An accurate simulation needs a higher one, whose cell the text of `meep_source` names.

    Parameters
    ----------
    model : PoleResidueModel or fitted estimator
        One that `meep_source` takes.
    dimensions : {1, 2, 3}, default=3
        The number of dimensions of the simulation.
    courant : float, default=0.5
        Meep's ``Courant``, S = Δt·resolution.
    eps_averaging : bool, default=True
        Meep's setting. Averaging lowers ε∞ in the pixels of a surface and leaves the oscillators
        unchanged, so the limit is then that for ε∞ = 1.
    length_unit : str, default="1um"
        Meep's unit of length a.
    omega_unit : str, optional
        Unit of a model that was fitted to bare numbers.
    allow_gain : bool, default=False
        Accept a model that is not passive. Its own growth is not counted as instability.

    Returns
    -------
    int
        Pixels per a.

    Notes
    -----
    With x = 2πfΔt for each term's frequency f, Meep's documented limit x < 2 is too weak. The
    shortest wave on the grid also needs

        ε∞ − Σ_Lorentz σx²/(4 − x²) − Σ_Drude σx²/4 ≥ dimensions·S².

    Where some σ is negative, discrete time can also turn a loss of exactly zero into a slight
    gain. No wave may then grow by more than 1e-4 per period of the highest fitted frequency.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> meep_min_resolution(barchiesi_grosges_gold(), dimensions=1, eps_averaging=False)
    6
    """
    check_choice("dimensions", dimensions, (1, 2, 3))
    check_choice("eps_averaging", eps_averaging, (True, False))
    material = material_for("meep", model, omega_unit, allow_gain)
    courant, length = check_number("courant", courant, 0), parse_length(length_unit)
    return _least_resolution(material, length, dimensions, courant, eps_averaging)


def _least_resolution(
    material: Medium, length: float, dimensions: int, courant: float, averaging: bool
) -> int:
    eps_inf = min(axis.terms.eps_inf for axis in material.parts.values())
    is_lowered = averaging and eps_inf >= 1
    headroom = 1 - dimensions * courant**2
    grid = Grid(courant, headroom, eps_inf_weight=0.0 if is_lowered else 1.0)
    cell = material.cell_size(grid.for_each_of_two() if material.mu else grid)
    if cell == 0:
        least = 1.0 if is_lowered else eps_inf
        raise ValueError(
            f"With eps_inf = {least:g} at a surface, in {dimensions} dimensions no resolution is "
            f"stable at courant = {courant:g}. It must be below {(least / dimensions) ** 0.5:.3g}."
        )
    return max(math.ceil(length / cell), 1)
