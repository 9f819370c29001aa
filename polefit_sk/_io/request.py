"""What the caller says of a file. It may supply what the file lacks, and never contradict it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from polefit_sk._conventions.units import Unit, unit_names, units_of
from polefit_sk._io.tables.labels import VALUE_SETS, Label, is_header, read_label
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.typing import Band
from polefit_sk.exceptions import SpectrumFileError


class NeedsOption(SpectrumFileError):
    """The file can be read with a further option.

    `trial` holds a value for that option with which the reader can go on, to find any others that
    are missing.
    """

    def __init__(self, message: str, trial: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.trial = trial or {}


@dataclass(frozen=True)
class Request:
    """The caller's options, and what the readers have to report.

    Attributes
    ----------
    values, labels
        The `columns` option: the roles that follow the axis, or a label for every column.
    cut
        "exactly" drops the rows beyond `band`, and "near" keeps the nearest if it has none. "never"
        is for a fit that is given the band.
    is_film
        Whether R and T are wanted, in place of optical constants.
    part
        Which part of ε this file holds, if it is one of two.
    unnamed
        The roles to assume in a table that neither its header nor the caller describes.
    diagnoses, unused
        The readers append their warnings to the first, and name in the second the numbers that
        they leave out.
    """

    source: str
    unit: Unit | None = None
    values: tuple[str, ...] | None = None
    labels: tuple[Label, ...] | None = None
    band: Band | None = None
    cut: str = "exactly"
    convention: str = "auto"
    sheet: str | None = None
    skip_rows: int = 0
    sweep: int | str | None = None
    thickness: str | None = None
    known_index: tuple[float, str | float] | None = None
    is_film: bool = False
    part: str | None = None
    most_rows: int | None = None
    unnamed: tuple[str, ...] | None = None
    diagnoses: list[Diagnosis] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)

    def settle_unit(self, axis: Label) -> Unit:
        """Return the unit of the axis, which the file or the caller must name."""
        unit = axis.unit or self.unit
        if unit is None:
            message = f"it does not give the unit of its axis. {unit_hint(axis)}"
            raise NeedsOption(message, {"unit": any_unit(axis)})
        if self.unit not in (None, unit):
            raise SpectrumFileError(f"it gives its axis in {unit.name}. Leave unit= (--unit) out.")
        if axis.unit is None and not axis.may_be_in(unit):
            raise SpectrumFileError(
                f"its axis is a {axis.quantity}, which {unit.name} does not measure. "
                f"{unit_hint(axis)}"
            )
        return unit

    def note(self, cause: str, message: str) -> None:
        """Record something that the user should be warned of."""
        diagnosis = Diagnosis(cause, f"{self.source}: {message}")
        if diagnosis not in self.diagnoses:
            self.diagnoses.append(diagnosis)


def any_unit(axis: Label) -> str:
    """Return some unit that an axis may have."""
    return units_of(axis.quantity or "energy")[0].name


def unit_hint(axis: Label) -> str:
    """Ask for a unit that suits an axis."""
    names = unit_names(axis.quantity) if axis.quantity else "nm, um, eV, THz, 1/cm and others"
    return f"Pass unit= (--unit) with the one that it has, of {names}."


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
    if not is_header(labels) or any(label.fault or not label.role for label in labels):
        raise ValueError(
            f"Cannot read columns={columns!r}. Give 'nk', 'n', 'eps' or 'eps_tan' for the columns "
            "after the axis, or a name for every column, such as 'skip,wavelength,k,n'."
        )
    return None, labels
