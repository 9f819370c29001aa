"""GetDP: ε as a function, and as the rational coefficients of its eigenvalue solver."""

from collections.abc import Iterable

from polefit_sk._conventions.units import SPEED_OF_LIGHT, parse_length
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.terms import terms_of
from polefit_sk._model.unwrap import FittedMaterial
from polefit_sk.export._expression import Dialect, formula
from polefit_sk.export._material import Medium, material_for
from polefit_sk.export._prepare import check_identifier, filled

_DIALECT = Dialect("$1", "Complex[0, 1]", "^2")


def getdp_source(
    model: FittedMaterial,
    name: str = "material",
    length_unit: str = "1um",
    *,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return text for GetDP to ``Include``, with e^{+iωt} and ω in units of c/a.

    So ω is the wavenumber 2π/λ in the mesh's unit of length a. With ``name="si"`` it defines:

    - ``si_eps[omega]``, the relative permittivity, for problems at one frequency.
    - ``si_num()`` and ``si_den()``, the coefficients of −ω²ε in iω, highest power first. They are
      for ``EigenSolve``, as the factor of a term ``Eig[Dof{u}, {u}]; Rational k;``.
    - ``si_eps_num()``, the same numerator for ε alone. Swapped with ``si_den()`` it gives 1/ε.

    A crystal has each of these for ``si_x``, ``si_y`` and ``si_z``, and ``si_eps[omega]`` is then
    the diagonal tensor. A magnetic material also has ``si_mu[omega]``, and the coefficients
    ``si_mu_num()`` and ``si_mu_den()`` of μ.

    Parameters
    ----------
    model : PoleResidueModel, fitted estimator, or mapping of them
    name : str, default="material"
        The prefix of the names: a letter, and then letters, digits or ``_``.
    length_unit : str, default="1um"
        The mesh's unit of length a. One near the wavelength keeps the coefficients near 1.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Examples
    --------
    >>> glass = PoleResidueModel([], [], eps_inf=2.25, unit="eV")
    >>> print(getdp_source(glass, "glass").splitlines()[-5])
    glass_num() = {2.25, 0.0, 0.0};
    """
    return _definitions(material_for("getdp", model, omega_unit, allow_gain), name, length_unit)


def getdp_scene(materials: dict[str, Medium], length_unit: str) -> str:
    """Return the definitions of each material."""
    return "\n".join(_definitions(each, name, length_unit) for name, each in materials.items())


def _definitions(material: Medium, name: str, length_unit: str) -> str:
    """Return the definitions of one material."""
    length = parse_length(length_unit)
    check_identifier(name, "GetDP")
    lines = [
        f"// Written by polefit_sk, with exp(+i omega t) and omega in c/a, for a = {length:g} um.",
        *material.comments("//"),
        "// Coefficients in i omega, highest first: eps = eps_num/den, and -omega^2 eps = num/den.",
    ]
    unit = SPEED_OF_LIGHT / (length * 1e-6)
    parts = dict(material.axes)
    if material.mu:
        parts["mu"] = material.mu
    functions = []
    for label, axis in parts.items():
        prefix = f"{name}_{label}" if label else name
        function = prefix if label == "mu" else f"{prefix}_eps"
        scaled = PoleResidueModel(
            axis.model.poles / unit, axis.model.amplitudes / unit, axis.model.eps_inf
        )
        of_chi, denominator = scaled.coefficients()
        numerator = (of_chi + denominator)[::-1].tolist()
        lines.append(_list(f"{function}_num", numerator))
        if label != "mu":
            lines.append(_list(f"{prefix}_num", [*numerator, 0.0, 0.0]))
        lines.append(_list(f"{prefix}_den", denominator[::-1].tolist()))
        terms = formula(terms_of(scaled), _DIALECT, between="\n   ")
        functions.append(f"  {function}[] = {terms};")
    if material.is_crystal:
        diagonal = ", ".join(f"{name}_{label}_eps[$1]" for label in material.axes)
        functions.append(f"  {name}_eps[] = TensorDiag[{diagonal}];")
    return "\n".join([*lines, "Function {", *functions, "}"]) + "\n"


def _list(name: str, values: Iterable[float]) -> str:
    return "\n".join(filled(f"{name}() = {{", map(repr, values), "};"))
