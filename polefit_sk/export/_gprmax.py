"""gprMax: the hash commands of version 3, and the JSON database of version 4.

The commands cannot mix kinds of term: a second one replaces the first. In the database a pole adds
½[W/(iω − q) + W̄/(iω − q̄)], with e^{+iωt}.
"""

import json
import math
from collections.abc import Iterable
from typing import Any

from polefit_sk._conventions.units import VACUUM_PERMITTIVITY
from polefit_sk._model.terms import Terms
from polefit_sk._model.unwrap import FittedMaterial
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.text import wrapped
from polefit_sk.exceptions import FitWarning
from polefit_sk.export._material import Medium, material_for
from polefit_sk.export._prepare import check_identifier

# A Drude term is a conductivity less a relaxation, and gprMax checks that the first is not the
# smaller. This factor keeps its rounding of ε₀ from failing that check.
_COVER = 1 + 1e-9
# gprMax 3 requires that a damping in 1/s be a larger number than its time step in seconds.
_LEAST_DAMPING = 2.0
# gprMax 4.0.1 looks among its own files and materials first.
_OWN_DATABASES = "antenna", "bioem", "fundamental", "gpr"
_OWN_MATERIALS = "free_space", "pec", "pmc"
_ONLY_VERSION_4 = (
    "Only gprMax 4 can run this model. It has Lorentz terms, which gprMax 3 computes wrongly, so "
    "its fields are off or diverge. For version 3, fit the Debye family and export that, if its "
    "accuracy will do."
)


def gprmax_material(
    model: FittedMaterial,
    name: str = "material",
    *,
    database: str | None = None,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return a material database for gprMax 4, as JSON.

    Save it as ``<database>.json`` beside the input file, and put the line
    ``#material_from_database: <database> <name>`` in that. A crystal has the three materials
    ``<name>_x``, ``<name>_y`` and ``<name>_z``, which a ``#box`` takes in that order. The
    database's description has these lines, and each material's metadata the source, band, errors
    and coarsest stable cell.

    Parameters
    ----------
    model : PoleResidueModel, fitted estimator, or mapping of them for a crystal
        With Drude, Debye and positive underdamped Lorentz terms and a conductivity, as from
        `~polefit_sk.fit_for`.
    name : str, default="material"
        The material's key: a letter, and then letters, digits, ``_`` or ``-``.
    database : str, optional
        The database's name, which must be its file's. None: `name`.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> json.loads(gprmax_material(barchiesi_grosges_gold(), "gold"))["database"]["description"]
    '#material_from_database: gold gold'
    """
    material = material_for("gprmax", model, omega_unit, allow_gain)
    return gprmax_database({name: material}, database or name)


def gprmax_database(materials: dict[str, Medium], database: str = "materials") -> str:
    """Return one database with each material under its name."""
    for text in (*materials, database):
        check_identifier(text, "gprMax", others="-")
    if database.lower() in _OWN_DATABASES:
        raise ValueError(
            f"gprMax would take its own database {database!r}. Choose another name for the file, "
            f"such as my_{database}.json."
        )
    _check_not_built_in(materials)
    entries = {}
    for name, material in materials.items():
        notes = {"metadata": material.notes()}
        for label, axis in material.axes.items():
            entries[f"{name}_{label}" if label else name] = _entry(axis.terms) | notes
    commands = "\n".join(f"#material_from_database: {database} {key}" for key in entries)
    document = {
        "schema": "gprMax-material-database",
        "schema_version": 1,
        "database": {
            "id": database,
            "name": "Written by polefit_sk",
            "version": "1",
            "description": commands,
        },
        "materials": entries,
    }
    return json.dumps(document, indent=2) + "\n"


def _check_not_built_in(names: Iterable[str]) -> None:
    for name in set(names).intersection(_OWN_MATERIALS):
        raise ValueError(
            f"gprMax would take its own material {name!r}. Choose another name, such as my_{name}."
        )


def gprmax3_commands(
    model: FittedMaterial,
    name: str = "material",
    *,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return the hash commands that define the material in an input file of gprMax 3 or 4.

    Paste them in, or name their file in ``#include_file``. A crystal has the three materials
    ``<name>_x``, ``<name>_y`` and ``<name>_z``, which a ``#box`` takes in that order.

    Parameters
    ----------
    model : PoleResidueModel, fitted estimator, or mapping of them for a crystal
        With a conductivity and either Debye or positive underdamped Lorentz terms, as from
        ``fit_for("gprmax3", data)``.
    name : str, default="material"
        The material's name: a letter, and then letters, digits, ``_`` or ``-``.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Warns
    -----
    polefit_sk.exceptions.FitWarning
        If the model has Lorentz terms, which only version 4 computes rightly.

    Examples
    --------
    >>> from polefit_sk import PoleResidueModel
    >>> water = PoleResidueModel([1e11j], [-7.5e12j], eps_inf=5, unit="rad/s")
    >>> print(*gprmax3_commands(water, "water").splitlines()[-2:], sep="\\n")
    #material: 5.0 0.0 1 0 water
    #add_dispersion_debye: 1 75.0 1e-11 water
    """
    return _commands(material_for("gprmax3", model, omega_unit, allow_gain), name)


def gprmax3_scene(materials: dict[str, Medium]) -> str:
    """Return the commands of each material."""
    return "\n".join(_commands(material, name) for name, material in materials.items())


def _commands(material: Medium, name: str) -> str:
    """Return the commands of one material."""
    check_identifier(name, "gprMax", others="-")
    _check_not_built_in([name])
    lines = ["## Written by polefit_sk.", *material.comments("##")]
    if any(axis.terms.oscillators for axis in material.axes.values()):
        emit([Diagnosis("version", _ONLY_VERSION_4)], FitWarning)
        lines[1:1] = wrapped(f"Warning: {_ONLY_VERSION_4}", "##")
    for label, (_, terms) in material.axes.items():
        own = f"{name}_{label}" if label else name
        eps_inf, conductivity = _base(terms).values()
        lines.append(f"#material: {eps_inf!r} {conductivity!r} 1 0 {own}")
        if terms.oscillators:
            kind = "lorentz"
            damped = [
                term._replace(gamma=term.gamma or _LEAST_DAMPING) for term in terms.oscillators
            ]
            poles = [list(_lorentz(*term).values()) for term in damped]
        else:
            kind = "debye"
            poles = [[strength / rate, 1 / rate] for strength, rate in terms.relaxations if rate]
        if poles:
            numbers = " ".join(repr(number) for pole in poles for number in pole)
            lines.append(f"#add_dispersion_{kind}: {len(poles)} {numbers} {own}")
    return "\n".join(lines) + "\n"


def _base(terms: Terms) -> dict[str, float]:
    if terms.eps_inf < 1:
        raise ValueError("gprMax needs eps_inf of at least 1. Fit with fit_for('gprmax', data).")
    conductivity = sum(term.strength for term in terms.relaxations if term.rate == 0)
    return {
        "relative_permittivity": terms.eps_inf,
        "electric_conductivity_s_per_m": VACUUM_PERMITTIVITY * conductivity,
    }


def _entry(terms: Terms) -> dict[str, Any]:
    base = _base(terms)
    poles = [
        (complex(term.strength), complex(-term.rate)) for term in terms.relaxations if term.rate
    ]
    if not (terms.oscillators or poles):
        return {"model": "constant", "base": base}
    if not terms.oscillators:
        debye = [
            {"relative_permittivity_difference": -(w / q).real, "relaxation_time_s": -1 / q.real}
            for w, q in poles
        ]
        return {"model": "debye", "base": base, "poles": debye}
    if any(term.gamma == 0 for term in terms.oscillators):
        if poles or any(term.w2 == 0 for term in terms.oscillators):
            raise ValueError(
                "gprMax takes undamped poles only beside other Lorentz terms. Fit with "
                "fit_for('gprmax', data)."
            )
        return {
            "model": "lorentz",
            "base": base,
            "poles": [_lorentz(*term) for term in terms.oscillators],
        }

    of_drude = 0.0
    for a, _, gamma, w2 in terms.oscillators:
        if w2:
            beta = math.sqrt(w2 - gamma**2 / 4)
            poles.append((complex(0, -a / beta), complex(-gamma / 2, beta)))
        else:
            poles.append((complex(-a / gamma), complex(-gamma)))
            of_drude += a / gamma
    if not any(q.imag for _, q in poles):
        # gprMax 4.0 fails on a general model whose poles are all real, so add one of no strength.
        poles.append((0j, poles[0][1] * (1 - 1j)))
    return {
        "model": "general",
        "base": base,
        "poles": [{"w_per_s": [w.real, w.imag], "q_per_s": [q.real, q.imag]} for w, q in poles],
        "inclusive_conductivity_s_per_m": _COVER * VACUUM_PERMITTIVITY * of_drude,
    }


def _lorentz(a: float, _: float, gamma: float, w2: float) -> dict[str, float]:
    return {
        "relative_permittivity_difference": a / w2,
        "resonance_frequency_hz": math.sqrt(w2) / (2 * math.pi),
        "damping_coefficient_per_s": gamma / 2,
    }
