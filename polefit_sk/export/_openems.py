"""openEMS: ε = ε∞ [1 − Σ ω_p²/(ω² − ω₀² − iω/τ)] − iκ/(ωε₀), with e^{+iωt}, in Hz and s."""

import math
from collections.abc import Iterable
from itertools import zip_longest
from xml.etree import ElementTree

from polefit_sk._conventions.units import SPEED_OF_LIGHT, VACUUM_PERMITTIVITY
from polefit_sk._model.terms import Oscillator
from polefit_sk._model.unwrap import FittedMaterial
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.options import MAX_CHOSEN_PAIRS
from polefit_sk._utils.text import as_ascii, one_line, wrapped
from polefit_sk.exceptions import FitWarning
from polefit_sk.export._material import Medium, material_for

# openEMS crashes unless all its dispersive materials have equally many terms, so they are padded
# to twice the usual cap. A term of no strength does not slow the time steps. It adds one pass over
# the grid at the start, which takes about as long as 20 steps.
_PADDED = 2 * MAX_CHOSEN_PAIRS


def openems_xml(
    model: FittedMaterial,
    name: str = "material",
    *,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return one material element, in ASCII, for the ``Properties`` of an openEMS file.

    Put the shapes that are made of it into its empty ``Primitives``. A comment inside it gives the
    source, band, errors and coarsest stable cell. Any exports of up to 16 terms can share a
    scene.

    Parameters
    ----------
    model : PoleResidueModel, fitted estimator, or mapping of them
        With Drude terms, positive Lorentz terms and a conductivity, as from `~polefit_sk.fit_for`.
    name : str, default="material"
        The material's name.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> openems_xml(barchiesi_grosges_gold(), name="gold").splitlines()[0]
    '<LorentzMaterial Name="gold" Isotropy="1">'
    """
    return _element(material_for("openems", model, omega_unit, allow_gain), name)


def openems_elements(materials: dict[str, Medium]) -> str:
    """Return the ``Properties`` of a scene."""
    elements = "".join(_element(material, name) for name, material in materials.items())
    return f"<Properties>\n{elements}</Properties>\n"


def _element(material: Medium, name: str) -> str:
    """Return the element of one material."""
    values = {key: ",".join(map(repr, each)) for key, each in attributes(material).items()}
    count = term_count(values)
    if count:
        for number in range(count + 1, _PADDED + 1):
            values[f"EpsilonPlasmaFrequency_{number}"] = "0"
    if count > _PADDED:
        message = (
            f"With over {_PADDED} terms, this element crashes openEMS beside another dispersive "
            "one. Fit with a lower J_p=, or export for its Python or Octave scripts."
        )
        emit([Diagnosis("terms", message)], FitWarning)
    tag = "LorentzMaterial" if count else "Material"
    isotropy = "0" if material.is_crystal else "1"
    element = ElementTree.Element(tag, Name=one_line(name), Isotropy=isotropy)
    notes = {"written by": "polefit_sk", **material.notes(in_full=False)}
    if count:
        most = max(count, _PADDED)
        notes["other materials"] = (
            f"openEMS crashes unless every dispersive material has {most} terms, as this one has. "
            "Give your own a plasma frequency, or a Debye strength, of 0 for each missing term"
        )
    for title, text in notes.items():
        # The mark keeps room for those that open and close the comment.
        lines = wrapped(as_ascii(f"{title}: {text}").replace("--", "- - "), " " * 10)
        element.append(
            ElementTree.Comment(" " + "\n".join(line[6:] for line in lines).strip() + " ")
        )
    ElementTree.SubElement(element, "Property", values)
    ElementTree.SubElement(element, "Primitives")
    ElementTree.indent(element)
    text = ElementTree.tostring(element).decode()
    start = text.rindex("<Property ")
    return text[:start] + text[start:].replace('" ', '"\n    ') + "\n"


def attributes(material: Medium) -> dict[str, list[float]]:
    """Return each attribute of the ``Property`` by axis."""
    values = _attributes(material, "Epsilon", "Kappa", VACUUM_PERMITTIVITY)
    if material.mu:
        vacuum_permeability = 1 / (VACUUM_PERMITTIVITY * SPEED_OF_LIGHT**2)
        values |= _attributes(material.permeability, "Mue", "Sigma", vacuum_permeability)
    return values


def term_count(values: Iterable[str]) -> int:
    """Return the number of terms among the names of attributes."""
    return max(int(name.partition("_")[2] or 0) for name in values)


def _attributes(
    material: Medium, stem: str, conductivity: str, in_vacuum: float
) -> dict[str, list[float]]:
    axes = [axis.terms for axis in material.axes.values()]
    if any(terms.eps_inf <= 0 for terms in axes):
        raise ValueError(
            "openEMS scales every term by eps_inf, which must therefore be positive. Fit with "
            "fit_for('openems', data), which also takes a model."
        )
    rates = (sum(term.strength for term in terms.relaxations) for terms in axes)
    values = {
        stem: [terms.eps_inf for terms in axes],
        conductivity: [in_vacuum * rate for rate in rates],
    }
    # openEMS stops reading at the first gap, so an axis with fewer terms gets some of no strength.
    rows = list(zip_longest(*(each.oscillators for each in axes), fillvalue=Oscillator(0, 0, 0, 0)))
    for number, row in enumerate(rows, 1):
        plasma = (term.a / terms.eps_inf for term, terms in zip(row, axes, strict=True))
        values |= {
            f"{stem}PlasmaFrequency_{number}": list(map(_hertz, plasma)),
            f"{stem}LorPoleFrequency_{number}": [_hertz(term.w2) for term in row],
            f"{stem}RelaxTime_{number}": [1 / term.gamma if term.gamma else 0.0 for term in row],
        }
    return values


def _hertz(squared_omega: float) -> float:
    return math.sqrt(squared_omega) / (2 * math.pi)
