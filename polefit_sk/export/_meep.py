"""Python source for Meep."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce

from polefit_sk._conventions.units import MICROMETRE, parse_length
from polefit_sk._fitting import Grid
from polefit_sk._model.unwrap import FittedMaterial
from polefit_sk._spectrum.band import overlap
from polefit_sk._utils.checks import check_choice, check_number
from polefit_sk._utils.text import wrapped
from polefit_sk.export._helpers import source_of
from polefit_sk.export._material import Medium, material_for, materials_for
from polefit_sk.export._prepare import check_python_names, filled

_COURANT = 0.5  # Meep's default
# Meep raises an error beyond a medium's range, so that is wider than the band by this fraction.
_SLACK = 1e-6
# Below this (γ/w)², a pole is too sharp for the terms that a rotation puts off the diagonal.
_SHARP = 1e-3
_HELPERS = "boxes.py", "meep_shapes.py", "meep_media.py", "meep_boundary.py", "meep_simulation.py"
_MODULE_NAMES = (
    *("fitted_frequencies", "min_resolution", "min_resolution_without_averaging"),
    *("resolution", "simulation"),
)
# The least stable resolutions of each material, in one, two and three dimensions.
_Least = dict[str, tuple[int, ...]]


def meep_source(
    model: FittedMaterial,
    length_unit: str = "1um",
    *,
    medium_only: bool = False,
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
    medium_only : bool, default=False
        Write only the media and their notes, to be pasted into a script.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Returns
    -------
    str
        The source. Without `medium_only`, it also defines the names that `meep_scene` lists.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> "mp.DrudeSusceptibility" in meep_source(barchiesi_grosges_gold())
    True
    """
    material = material_for("meep", model, omega_unit, allow_gain)
    return meep_module({"medium": material}, length_unit, medium_only)


def meep_scene(
    models: Mapping[str, FittedMaterial],
    length_unit: str = "1um",
    *,
    medium_only: bool = False,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return one Python module that defines several ``meep.Medium``, each under its name.

    Transparent materials that `~polefit_sk.fit_for` has fitted on the same band share their terms,
    so Meep steps at most three for all of them.

    Parameters
    ----------
    models : mapping
        From names in the module to whatever `meep_source` takes.
    length_unit : str, default="1um"
        Meep's unit of length a, such as ``"100nm"``.
    medium_only : bool, default=False
        Write only the media and their notes, to be pasted into a script.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Returns
    -------
    str
        The source, which needs only Meep. Beside the media, it defines:

        - ``simulation(...)``, an ``mp.Simulation`` that stays bounded at its boundary.
        - ``fitted_frequencies``, the band in c/a.
        - ``min_resolution``, a dict from the number of dimensions to `meep_min_resolution`, and
          ``min_resolution_without_averaging``, the same for ``eps_averaging=False``.
        - ``resolution``: that of the fits' cells, or else a stable one whose own error is 1 %.
        - ``true_index(medium, frequency)``, n + ik of the material that a medium stands for.
        - ``boundary_layers(thickness, pml=())``, absorbers for a plain ``mp.Simulation``.

    Raises
    ------
    ValueError
        If a name cannot be used, or the fits are for different grids or share no band.

    Examples
    --------
    >>> from polefit_sk import fit_for
    >>> names = {"core": "silicon", "oxide": "silica"}
    >>> fits = {name: fit_for("meep", each, band="1.5-1.6um") for name, each in names.items()}
    >>> "oxide = mp.Medium(" in meep_scene(fits)
    True
    """
    materials = materials_for("meep", models, omega_unit, allow_gain)
    return meep_module(materials, length_unit, medium_only)


def meep_module(materials: dict[str, Medium], length_unit: str, medium_only: bool = False) -> str:
    """Return the text of a scene, or refuse a name that it cannot define."""
    check_choice("medium_only", medium_only, (True, False))
    length = parse_length(length_unit)
    frequency = float(MICROMETRE.to_omega(length))  # c/a with its 2π, in rad/s
    helpers = source_of(*_HELPERS)
    check_python_names(materials, f"{helpers}\n{' = '.join(_MODULE_NAMES)} = None")

    # The user's text must not be in the first two lines, where Python looks for an encoding.
    lines = [f"# Written by polefit_sk, for Meep's unit of length a = {length:g} um."]
    lines += ["import meep as mp", ""]
    for name, material in materials.items():
        lines += [*material.comments("#"), *_medium(name, material, frequency), ""]
    advice = dict.fromkeys(text for each in materials.values() for text in _advice(each))
    lines += [line for text in advice for line in wrapped(text, "#")]
    least = {name: _least_resolutions(each, length, True) for name, each in materials.items()}
    if medium_only:
        return "\n".join([*lines, _resolution_comment(materials, least, length)]) + "\n"
    settings, bindings = _settings(materials, least, length), _bindings(materials, least, length)
    return "\n".join([*lines, *settings, "", helpers, "", *bindings]) + "\n"


def _band(materials: list[Medium], frequency: float) -> tuple[float, float] | None:
    """Return the band that all the models share, in c/a."""
    models = [axis.model for material in materials for axis in material.parts.values()]
    if not (bands := [model.band for model in models if model.band]):
        return None
    low, high = reduce(overlap, bands)
    return low / frequency, high / frequency


def _medium(name: str, material: Medium, frequency: float) -> Iterator[str]:
    yield f"{name} = mp.Medium("
    yield from _arguments(material, frequency, "epsilon", "D", "E")
    if material.mu:
        yield from _arguments(material.permeability, frequency, "mu", "B", "H")
    if band := _band([material], frequency):
        low, high = band[0] * (1 - _SLACK), band[1] * (1 + _SLACK)
        yield f"    valid_freq_range=mp.FreqRange({low:.8g}, {high:.8g}),"
    yield ")"


def _least_resolutions(material: Medium, length: float, averaging: bool) -> tuple[int, ...]:
    return tuple(_least_resolution(material, length, d, _COURANT, averaging) for d in (1, 2, 3))


def _highest(resolutions: Iterable[tuple[int, ...]]) -> dict[int, int]:
    """Return the resolution that suits every material, by the number of dimensions."""
    return dict(enumerate(map(max, zip(*resolutions, strict=True)), start=1))


def _resolution_comment(materials: dict[str, Medium], least: _Least, length: float) -> str:
    if grid := next(iter(materials.values())).matched_grid:
        return f"# Use resolution={length / grid.cell:.12g} and Courant={_COURANT}, and no others."
    one, two, three = _highest(least.values()).values()
    return f"# The least stable resolution is {one} in 1D, {two} in 2D and {three} in 3D."


def _settings(materials: dict[str, Medium], least: _Least, length: float) -> Iterator[str]:
    """Yield the lines with the band and the resolutions of a scene."""
    media = list(materials.values())
    yield "# The band of the data, in c/a."
    yield f"fitted_frequencies = {_band(media, float(MICROMETRE.to_omega(length)))!r}"
    yield f"# The least stable resolution, in pixels per a, by dimensions, at Courant = {_COURANT}."
    yield f"min_resolution = {_highest(least.values())!r}"
    without = _highest(_least_resolutions(each, length, False) for each in media)
    yield f"min_resolution_without_averaging = {without!r}"
    if cells := [each.cell for each in media if each.cell]:
        what = "matched to" if media[0].matched_grid else "fitted for"
        yield f"# The media are {what} this resolution, at Courant = {_COURANT}."
        yield f"resolution = {length / min(cells):.12g}"
    else:
        accurate = math.ceil(length / min(each.accurate_cell for each in media))
        yield "# This resolution is stable, and the grid's own error in the index is at most 1 %."
        yield f"resolution = {max(accurate, _highest(least.values())[3])}"


def _bindings(materials: dict[str, Medium], least: _Least, length: float) -> Iterator[str]:
    """Yield the lines that tell the helpers of the media."""
    for name, material in materials.items():
        facts = [repr(name), f"is_tame={material.is_tame}", f"least={least[name]}"]
        if grid := material.matched_grid:
            facts += ["matched=resolution", f"mean_cell={grid.mean_cell / length!r}"]
        yield from filled(f"{name}.polefit = _Facts(", facts, ")")
    yield from filled("_MEDIA = [", materials, "]")
    yield "simulation = _Export(_MEDIA, fitted_frequencies, resolution).simulation"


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


def _advice(material: Medium) -> Iterator[str]:
    """Yield the ways in which this medium can go wrong in a scene."""
    oscillators = material.shared_oscillators()
    if material.mu:
        yield (
            "Meep's mode solver ignores mu, so get_eigenmode, an EigenModeSource and a mode "
            "monitor are wrong in a magnetic medium. Use a current source and flux monitors."
        )
    elif material.matched_grid:
        yield (
            "MPB and get_eigenmode have no grid error to cancel, so they find too low an index in "
            "a matched medium. For a mode's index, give them mp.Medium(index=n) at each frequency "
            "f, with n = true_index(medium, f).real of the exported module."
        )
    elif any(axis.terms.oscillators for axis in material.parts.values()):
        yield (
            "MPB ignores the susceptibilities. Give it the medium at one frequency f, in c/a: "
            "mp.Medium(epsilon_diag=mp.Vector3(*medium.epsilon(f).diagonal().real))"
        )
    if not material.mu and any(axis.terms.oscillators for axis in material.parts.values()):
        yield "A mode's group_velocity omits the media's dispersion. Use the change of k with f."
    if len(set(_conductivities(material, 1.0))) > 1:
        yield (
            "Do not rotate a crystal with a conductivity, since Meep would leave that unturned. "
            "Turn the rest of the scene, or export it again with another optic axis."
        )
    elif any(0 in a and gamma**2 < _SHARP * w2 for (gamma, w2), a in oscillators.items()):
        yield (
            "Do not rotate this crystal. A sharp pole that only some axes have would diverge. "
            "Turn the rest of the scene, or export it again with another optic axis."
        )
    elif material.is_crystal:
        yield "To tilt a crystal, call medium.rotate(axis, angle), with the angle in radians."


def _susceptibilities(material: Medium, frequency: float) -> Iterator[str]:
    # If two terms have the same poles, Meep uses only the first. So the axes share one term.
    for (gamma, w2), by_axis in material.shared_oscillators().items():
        kind = "Lorentzian" if w2 else "Drude"
        squared = w2 or max(map(abs, by_axis))  # a Drude term's frequency only scales its sigma
        poles = f"frequency={math.sqrt(squared) / frequency!r}, gamma={gamma / frequency!r}"
        sigma = _argument("sigma", [a / squared for a in by_axis])
        yield from filled(f"        mp.{kind}Susceptibility(", [poles, sigma], "),")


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
