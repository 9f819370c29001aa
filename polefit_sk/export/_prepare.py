"""The checks that every export starts with, and the texts that several share."""

import keyword
import re
import symtable
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

from polefit_sk._conventions.units import parse_frequency_unit
from polefit_sk._model import PoleResidueModel, describe_gain, with_report
from polefit_sk._model.unwrap import Fitted, model_of, report_of
from polefit_sk._model.yee import YeeGrid
from polefit_sk._spectrum.material import Material
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.text import WIDTH
from polefit_sk.exceptions import FitWarning
from polefit_sk.export._solvers import no_permeability


def single(source: Fitted) -> Fitted:
    """Return the source of an export that takes one model, or refuse a material of several."""
    if isinstance(source, PoleResidueModel):  # a formula or a table of poles also suits μ
        return source
    material = Material.of(source)
    if material.mu is not None:
        raise ValueError(no_permeability("This export"))
    if material.is_crystal:
        raise ValueError("This export takes one model. Export the axes of a crystal one by one.")
    return source


def prepare(
    source: Fitted, omega_unit: str | None, allow_gain: bool, program: str | None = None
) -> PoleResidueModel:
    """Return a model that has a unit, and that is causal and, unless gain is allowed, passive.

    `program` is the solver that is to run it, and None for a table or a formula.
    """
    model = model_of(source)
    if not model.is_causal:
        raise ValueError(
            "The model is not causal, so its fields would diverge. Fit with method='refined'."
        )
    if not (allow_gain or model.is_passive):
        raise ValueError(
            f"The model is not passive: it has {describe_gain(model)}. Fit with method='refined' "
            "and passive=True, or insist with allow_gain=True (--allow-gain)."
        )
    if (grid := model.matched_grid) and program is None:
        emit([Diagnosis("matched", matched_note(grid))], FitWarning, stacklevel=4)
    elif grid and program != grid.solver:
        raise ValueError(f"{matched_note(grid)} Fit the data again for {program}.")
    return with_unit(model, omega_unit)


def with_unit(model: PoleResidueModel, omega_unit: str | None) -> PoleResidueModel:
    """Return a model that has a unit: its own, or else the one that the caller states."""
    if omega_unit is None:
        if model.unit is None:
            raise ValueError(
                "The model was fitted to bare numbers and does not know their unit. "
                "Pass omega_unit= (--omega-unit), such as 'rad/s', 'eV' or '1/um'."
            )
        return model
    if model.unit not in (None, parse_frequency_unit(omega_unit).name):
        raise ValueError(f"The model is in {model.unit}, not {omega_unit}. Leave omega_unit out.")
    return with_report(replace(model, unit=omega_unit), report_of(model))


def matched_note(grid: YeeGrid) -> str:
    """Say what a matched model is for."""
    return f"This model is not the material. It is matched to {grid}, and is right only on those."


def check_identifier(name: str, solver: str, others: str = "") -> None:
    """Refuse a name that the solver would take for syntax."""
    if not (isinstance(name, str) and re.fullmatch(rf"[A-Za-z][A-Za-z0-9_{others}]*", name)):
        raise ValueError(
            f"{solver} cannot take the name {name!r}. Start it with a letter, and use only ASCII "
            f"letters, digits and {' or '.join('_' + others)}."
        )


@cache
def _global_names(code: str) -> set[str]:
    def of(scope: symtable.SymbolTable) -> Iterator[str]:
        yield from (symbol.get_name() for symbol in scope.get_symbols() if symbol.is_global())
        for inner in scope.get_children():
            yield from of(inner)

    return set(of(symtable.symtable(code, "module", "exec")))


def check_python_names(names: Iterable[str], code: str) -> None:
    """Refuse a name that cannot be assigned in a module with this code."""
    taken = _global_names(code)
    for name in names:
        check_identifier(name, "The module")
        if keyword.iskeyword(name) or name in taken:
            owner = (
                "a keyword of Python" if keyword.iskeyword(name) else "used by the module itself"
            )
            raise ValueError(f"The name {name!r} is {owner}. Choose another, such as {name}_1.")


def filled(opening: str, items: Iterable[str], closing: str) -> list[str]:
    """Return a list or a call on one line, or else with its items on as few lines as hold them."""
    items = list(items)
    if len(line := f"{opening}{', '.join(items)}{closing}") <= WIDTH:
        return [line]
    indent = " " * (len(opening) - len(opening.lstrip()))
    rows = [f"{indent}    {items[0]}"]
    for item in items[1:]:
        if len(f"{rows[-1]}, {item},") <= WIDTH:
            rows[-1] += f", {item}"
        else:
            rows[-1:] = [f"{rows[-1]},", f"{indent}    {item}"]
    return [opening, *rows, indent + closing]
