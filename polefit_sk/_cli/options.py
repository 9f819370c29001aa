"""Flags that several commands share."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk.exceptions import DataWarning

if TYPE_CHECKING:
    import xarray as xr

    from polefit_sk._io.parsed import Parsed
    from polefit_sk._spectrum.material import Material

Source = Annotated[
    str, Argument(metavar="SOURCE", help="A file, a name such as gold, or a database key.")
]
Json = Annotated[bool, Option("--json", help="Print JSON, with errors as fractions.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw to a .png, .pdf or .svg file.")]
Join = Annotated[
    bool, Option("--join", help="Join the sources into one. Where they overlap, the first wins.")
]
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
        str | None,
        Option(metavar="FILE", help="A second file, with k or eps'', or with a film's T."),
    ] = None
    skip_rows: Annotated[int, Option(help="Lines to pass over at the top of a file.")] = 0
    sweep: Annotated[str | None, Option(help="The number or name of one of several scans.")] = None
    thickness: Annotated[
        str | None, Option(help="Of a film if known, or of a sheet's layer, such as 10nm.")
    ] = None
    known_index: Annotated[
        str | None, Option(help="n at one place, as in 1.49@800nm, for a file of the loss alone.")
    ] = None
    substrate: Annotated[
        str | None, Option(help="For a film's R and T: a name, a key, a file or an index.")
    ] = None
    transparent: Annotated[
        str | None, Option(help="A band in which that film has no loss, such as 500-900nm.")
    ] = None
    mask_gain: Annotated[bool, Option("--mask-gain", help="Leave out rows of negative k.")] = False
    blank: Annotated[
        str | None, Option(help="The bare substrate's T: a file, or a fraction; 1 if zeroed on it.")
    ] = None

    def for_each(self, sources: list[str]) -> dict[str, "Reading"]:
        """Return how to read each source. Beside a file, a name or a key ignores its flags."""
        files = {source for source in sources if Path(source).is_file()}
        if self.substrate and len(files) > 1:  # the substrate's own table is no film
            files -= {
                each for each in files if Path(each).resolve() == Path(self.substrate).resolve()
            }
        plain = Reading(self.band, mask_gain=self.mask_gain) if files else self
        return {source: self if source in files else plain for source in sources}

    @property
    def further_files(self) -> list[Path]:
        """The files that flags name, and that are read beside a source."""
        named = filter(None, (self.k_path, self.substrate, self.blank))
        return [Path(each) for each in named if Path(each).is_file()]

    def load(self, source: str, passive: bool = True) -> "xr.Dataset":
        """Return the spectrum, and warn of what there is to know about it."""
        data, diagnoses = self.read(source, passive)
        emit(diagnoses, DataWarning)
        return data

    def read(self, source: str, passive: bool) -> tuple["xr.Dataset", list[Diagnosis]]:
        """Return the spectrum and its diagnoses."""
        if self._is_of_film:
            return self._film(source, cuts=True)
        parsed = self._parsed(source, cut="near")
        return self._masked(parsed.spectrum()), self._unanswered(parsed, passive)

    def load_material(
        self, source: str, passive: bool, cut: str, optic_axis: str = "z"
    ) -> "Material[xr.Dataset]":
        """Return whatever a source holds. `cut` is that of `Request`."""
        from polefit_sk._spectrum.material import Material

        if self._is_of_film:
            data, diagnoses = self._film(source, cuts=cut != "never")
            emit(diagnoses, DataWarning)
            return Material({"": data})
        parsed = self._parsed(source, cut)
        material = parsed.material(optic_axis).map(self._masked)
        emit(self._unanswered(parsed, passive), DataWarning)
        return material

    @property
    def _is_of_film(self) -> bool:
        for flag in "transparent", "blank":
            if getattr(self, flag) and not self.substrate:
                raise ValueError(f"--{flag} is for a film. Name its --substrate too.")
        return bool(self.substrate)

    def _film(self, source: str, cuts: bool) -> tuple["xr.Dataset", list[Diagnosis]]:
        from polefit_sk._io.film.read import film_of

        if not Path(source).is_file():
            raise ValueError(f"--substrate is for a file of R and T, and {source!r} is no file.")
        options = self._of_file()
        for name in options.keys() & {"substrate", "blank"}:
            if re.fullmatch(r"\d+\.?\d*|\.\d+", options[name]):
                options[name] = float(options[name])
        substrate = options.pop("substrate")
        thickness, transparent = options.pop("thickness", None), options.pop("transparent", None)
        return film_of(source, substrate, thickness, transparent, cuts, band=self.band, **options)

    def _of_file(self) -> dict[str, Any]:
        """Return the flags for a file that were given."""
        given = {name: x for name, x in vars(self).items() if x != getattr(Reading, name)}
        if self.sweep and re.fullmatch(r"-?\d+", self.sweep):
            given["sweep"] = int(self.sweep)
        return {name: x for name, x in given.items() if name not in ("band", "mask_gain")}

    def _masked(self, data: "xr.Dataset") -> "xr.Dataset":
        if not self.mask_gain:
            return data
        from polefit_sk.preprocessing import MaskGain

        return data.assign_coords(weight=MaskGain().fit_transform(data).weight.variable)

    def _unanswered(self, parsed: "Parsed", passive: bool) -> list[Diagnosis]:
        answered = ("gain", "sign") if self.mask_gain or not passive else ()
        return [each for each in parsed.request.diagnoses if each.cause not in answered]

    def _parsed(self, source: str, cut: str) -> "Parsed":
        from polefit_sk._io.sources import parse_source

        options = self._of_file()
        if self.known_index is not None:
            n, at, place = self.known_index.partition("@")
            if not (at and re.fullmatch(r"[\d.]+", n)):
                raise ValueError("Give --known-index as n and its place, as in 1.5@800nm.")
            options["known_index"] = float(n), place
        return parse_source(source, self.band, cut, **options)
