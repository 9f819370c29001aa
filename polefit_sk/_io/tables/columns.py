"""Which columns hold what, from a header and the caller's options, and the χ that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from polefit_sk._conventions import signs
from polefit_sk._conventions.units import Unit
from polefit_sk._io.tables.labels import Label, read_label
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.typing import Band, Complexes, Floats
from polefit_sk.exceptions import SpectrumFileError

# Sets of value columns that make a spectrum, in order of preference.
VALUE_SETS = {
    "nk": ("n", "k"),
    "eps": ("eps1", "eps2"),
    "eps_tan": ("eps1", "tan_delta"),
    "n": ("n",),
    "eps1": ("eps1",),
    "k": ("k",),
}
VALUE_ROLES = frozenset(role for roles in VALUE_SETS.values() for role in roles)
COLUMNS_HINT = (
    "Pass columns= (--columns): 'nk', 'n', 'eps' or 'eps_tan' for the columns after the axis, "
    "or a name for every column, such as 'skip,wavelength,k,n'."
)
UNIT_HINT = "Pass unit= (--unit), such as 'nm', 'um', 'eV', 'THz' or '1/cm'."


@dataclass(frozen=True)
class Request:
    """The caller's options. `values` names a value set, and `labels` every column."""

    source: str
    unit: Unit | None = None
    values: tuple[str, ...] | None = None
    labels: tuple[Label, ...] | None = None
    band: Band | None = None
    convention: str = "auto"
    diagnoses: list[Diagnosis] = field(default_factory=list)

    def settle_unit(self, stated: Unit | None) -> Unit:
        """Return the unit of the axis, which the file or the caller must name."""
        unit = stated or self.unit
        if unit is None:
            raise SpectrumFileError(f"it does not give the unit of its axis. {UNIT_HINT}")
        if self.unit not in (None, unit):
            raise SpectrumFileError(f"it gives its axis in {unit.name}. Leave unit= (--unit) out.")
        return unit

    def note(self, cause: str, message: str) -> None:
        """Record something that the user should be warned of."""
        if (diagnosis := Diagnosis(cause, f"{self.source}: {message}")) not in self.diagnoses:
            self.diagnoses.append(diagnosis)


class Parsed(NamedTuple):
    """What every format's reader returns: ω in rad/s, χ in the package's sign, and labels."""

    omega: Floats
    chi: Complexes
    citation: str = ""
    comments: str = ""


def parse_columns(
    columns: str | Sequence[str] | None,
) -> tuple[tuple[str, ...] | None, tuple[Label, ...] | None]:
    """Read the `columns` option as a value set, or else as a label for every column."""
    if columns is None:
        return None, None
    names = columns.split(",") if isinstance(columns, str) else list(map(str, columns))
    if len(names) == 1 and names[0].lower() in VALUE_SETS:
        return VALUE_SETS[names[0].lower()], None
    labels = tuple(
        Label("skip") if name.strip() in ("", "_", "skip") else read_label(name) for name in names
    )
    if not is_header(labels) or any(label.role is None for label in labels):
        raise ValueError(f"Cannot read columns={columns!r}. {COLUMNS_HINT}")
    return None, labels


def is_header(labels: Sequence[Label]) -> bool:
    """Say whether labels name an axis and a value."""
    roles = {label.role for label in labels}
    return "axis" in roles and bool(roles & VALUE_ROLES)


def choose_values(labels: Sequence[Label], wanted: tuple[str, ...] | None) -> dict[str, int]:
    """Return the position of each value column to read."""
    present = {label.role for label in labels}
    complete = [roles for roles in VALUE_SETS.values() if present.issuperset(roles)]
    roles = wanted or next(iter(complete), None)
    if roles not in complete:
        named = ", ".join(sorted(VALUE_ROLES & present))
        need = "not what columns= asks for" if wanted else "which give no permittivity"
        raise SpectrumFileError(f"its header names {named}, {need}. {COLUMNS_HINT}")
    positions = {}
    for role in roles:
        found = [index for index, label in enumerate(labels) if label.role == role]
        found = [index for index in found if not labels[index].remark] or found
        if len(found) > 1:
            raise SpectrumFileError(f"it has {len(found)} columns of {role}. {COLUMNS_HINT}")
        positions[role] = found[0]
    return positions


def to_chi(values: dict[str, Floats], convention: str) -> Complexes:
    """Return χ, in the package's sign, from one value set."""
    if "n" in values:
        return signs.chi_from_nk(values["n"], values.get("k", np.zeros(1)))
    if "tan_delta" in values:
        return signs.chi_from_loss_tangent(values["eps1"], values["tan_delta"])
    chi = np.asarray(values["eps1"] - 1 + 1j * values.get("eps2", 0.0), dtype=complex)
    return signs.to_package_sign(chi, convention)
