"""Flags that several commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk.exceptions import DataWarning, SpectrumFileError

Source = Annotated[
    str, Argument(metavar="SOURCE", help="A file, or a database key such as main/Au/Johnson.")
]
Json = Annotated[bool, Option("--json", help="Print JSON, with errors as fractions.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw to a .png, .pdf or .svg file.")]
Force = Annotated[bool, Option("--force", help="Replace output files that exist.")]


@dataclass(frozen=True)
class Reading:
    """How to get a spectrum from a SOURCE."""

    band: Annotated[str | None, Option(help="The band to fit, such as 400-800nm or 1-3eV.")] = None
    unit: Annotated[str | None, Option(help="Unit of a file's axis, if it gives none.")] = None
    columns: Annotated[
        str | None, Option(help="nk, n, eps, eps_tan, or every column, as in skip,wavelength,k,n.")
    ] = None
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None
    convention: Annotated[
        Literal["auto", "engineering", "physics"], Option(help="Sign of Im epsilon in a file.")
    ] = "auto"

    k_path: Annotated[
        str | None, Option(metavar="FILE", help="A second file, with k or eps''.")
    ] = None
    skip_rows: Annotated[int, Option(help="Lines to pass over at the top of a file.")] = 0
    sweep: Annotated[int | None, Option(help="Which sweep to read, if the axis repeats.")] = None
    thickness: Annotated[
        str | None, Option(help="Thickness of the layer for a sheet conductivity, such as 10nm.")
    ] = None
    mask_gain: Annotated[bool, Option("--mask-gain", help="Leave out rows of negative k.")] = False

    def load(self, source: str, passive: bool = True) -> Any:
        """Return the spectrum, and warn of what there is to know about it."""
        data, diagnoses = self.read(source, passive)
        emit(diagnoses, DataWarning)
        return data

    def load_axes(self, source: str, passive: bool, cuts: bool) -> list[Any]:
        """Return one spectrum, the axes of a crystal, or one mapping of ε and μ.

        `cuts` says whether to cut them to the band. A fit that is given the band needs all rows.
        """
        try:
            data, diagnoses = self._read(source, cuts)
            spectra = [data]
        except SpectrumFileError as error:
            from polefit_sk._io.crystals import read_axes
            from polefit_sk._io.magnetic import read_both
            from polefit_sk._io.tables.tensors import Magnetic, SeveralAxes

            if isinstance(error, Magnetic):
                both, diagnoses = read_both(source, cuts=cuts, **self._for_files)
                emit(self._unanswered(diagnoses, passive), DataWarning)
                return [{name: self._masked(data) for name, data in both.items()}]
            if not isinstance(error, SeveralAxes):
                raise
            spectra, diagnoses = read_axes(source, cuts=cuts, **self._for_files)
        emit(self._unanswered(diagnoses, passive), DataWarning)
        return list(map(self._masked, spectra))

    def read(self, source: str, passive: bool) -> tuple[Any, list[Diagnosis]]:
        """Return the spectrum and its diagnoses, without those that a flag has answered."""
        data, diagnoses = self._read(source, cuts=True)
        return self._masked(data), self._unanswered(diagnoses, passive)

    @property
    def _for_files(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "mask_gain"}

    def _masked(self, data: Any) -> Any:
        if not self.mask_gain:
            return data
        from polefit_sk.preprocessing import MaskGain

        return data.assign_coords(weight=MaskGain().fit_transform(data).weight.variable)

    def _unanswered(self, diagnoses: list[Diagnosis], passive: bool) -> list[Diagnosis]:
        answered = ("gain", "sign") if self.mask_gain or not passive else ()
        return [diagnosis for diagnosis in diagnoses if diagnosis.cause not in answered]

    def _read(self, source: str, cuts: bool) -> tuple[Any, list[Diagnosis]]:
        from polefit_sk._io import database

        path = Path(source)
        if path.exists() and not path.is_dir():
            from polefit_sk._io.read import read_file
            from polefit_sk._spectrum.samples import MAX_ROWS

            most_rows = None if self.band else MAX_ROWS
            return read_file(path, most_rows=most_rows, cuts=cuts, **self._for_files)
        if not database.is_material(source):
            _refuse_a_name(source)
            what = "is a folder" if path.is_dir() else "is no file and no database key"
            near = [] if path.suffix or path.is_dir() else database.near_keys(source)
            hint = "Check it, or try polefit search."
            if near:
                hint = f"Did you mean {' or '.join(near)}?"
            raise ValueError(f"{source!r} {what}. {hint}")
        if self != Reading(self.band, mask_gain=self.mask_gain):
            raise ValueError("--unit, --columns, --sheet and the like are for files only.")
        return database.read_entry(source, self.band, cuts)


def _refuse_a_name(source: str) -> None:
    """Refuse a material's name. Its measurements differ, so the user must choose one."""
    from polefit_sk._io.database import search_materials
    from polefit_sk._io.names import named_books

    books, _ = named_books(source)
    keys = search_materials(source)
    keys = [key for key in keys if key.split("/")[1] in {*books, source}]
    if keys and "/" not in source:
        raise ValueError(
            f"{source!r} is a material, not a measurement. Choose one of {', '.join(keys)}. "
            f"polefit search {source} gives their ranges."
        )
