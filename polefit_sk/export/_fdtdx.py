"""fdtdx: ε = ε∞ + Σ Δε ω₀²/(ω₀² − ω² − iγω) − Σ ω_p²/(ω² + iγω), with e^{−iωt}, in rad/s."""

import math
from collections.abc import Iterator
from typing import Any

from polefit_sk._model.unwrap import FittedMaterial
from polefit_sk.export._material import Medium, material_for
from polefit_sk.export._prepare import check_python_names, filled


def to_fdtdx(
    model: FittedMaterial, *, omega_unit: str | None = None, allow_gain: bool = False
) -> Any:
    """Return the model as an ``fdtdx.Material``. This needs the package fdtdx.

    A material has no place for notes, so `stable_cell_size` gives the coarsest cell. The
    arguments are those of `fdtdx_source`.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> to_fdtdx(barchiesi_grosges_gold()).dispersion.num_poles  # doctest: +SKIP
    2
    """
    material = material_for("fdtdx", model, omega_unit, allow_gain)
    try:
        import fdtdx
    except ImportError:
        raise ImportError(
            "This export needs the package fdtdx. Install it, or use fdtdx_source."
        ) from None
    poles = tuple(getattr(fdtdx, kind)(**arguments) for kind, arguments in _poles(material))
    dispersion = fdtdx.DispersionModel(poles=poles) if poles else None
    return fdtdx.Material(permittivity=_permittivity(material), dispersion=dispersion)


def fdtdx_source(
    model: FittedMaterial, *, omega_unit: str | None = None, allow_gain: bool = False
) -> str:
    """Return Python text that defines ``material``, an ``fdtdx.Material``.

    Its comments give the source, band, errors and coarsest stable cell.

    Parameters
    ----------
    model : PoleResidueModel, fitted estimator, or mapping of them for a crystal
        With Drude and signed Lorentz terms, as from `~polefit_sk.fit_for`.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> "fdtdx.DrudePole" in fdtdx_source(barchiesi_grosges_gold())
    True
    """
    return fdtdx_module({"material": material_for("fdtdx", model, omega_unit, allow_gain)})


def fdtdx_module(materials: dict[str, Medium]) -> str:
    """Return Python text that defines each material under its name."""
    check_python_names(materials, "import fdtdx")
    # The user's text must not be in the first two lines, where Python looks for an encoding.
    lines = ["# Written by polefit_sk.", "import fdtdx"]
    for name, material in materials.items():
        lines += ["", *material.comments("#"), f"{name} = fdtdx.Material("]
        lines.append(f"    permittivity={_permittivity(material)!r},")
        if poles := list(_poles(material)):
            lines += ["    dispersion=fdtdx.DispersionModel(", "        poles=("]
            for kind, arguments in poles:
                given = (f"{key}={value!r}" for key, value in arguments.items())
                lines += filled(f"            fdtdx.{kind}(", given, "),")
            lines += ["        )", "    ),"]
        lines.append(")")
    return "\n".join(lines) + "\n"


def _permittivity(material: Medium) -> float | tuple[float, ...]:
    return _one_or_three([axis.terms.eps_inf for axis in material.axes.values()])


def _poles(material: Medium) -> Iterator[tuple[str, dict[str, Any]]]:
    for (gamma, w2), by_axis in material.shared_oscillators().items():
        if w2:
            strength = _one_or_three([a / w2 for a in by_axis])
            arguments = {"resonance_frequency": math.sqrt(w2), "delta_epsilon": strength}
        else:
            arguments = {"plasma_frequency": _one_or_three(list(map(math.sqrt, by_axis)))}
        yield "LorentzPole" if w2 else "DrudePole", arguments | {"damping": gamma}


def _one_or_three(values: list[float]) -> float | tuple[float, ...]:
    return values[0] if len(values) == 1 else tuple(values)
