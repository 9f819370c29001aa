"""A parsed file or database entry, from which a reader chooses its spectra."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import xarray as xr

from polefit_sk._conventions import signs
from polefit_sk._conventions.loss import to_chi
from polefit_sk._conventions.units import Unit, parse_unit, span_text
from polefit_sk._io.curves import Contents, merged
from polefit_sk._io.request import Request
from polefit_sk._io.tables.labels import ERROR_BARS
from polefit_sk._spectrum.completion import completed
from polefit_sk._spectrum.dataset import build_spectrum, diagnose_data, finish_reading
from polefit_sk._spectrum.material import Material
from polefit_sk._utils.typing import Complexes, FilePath, Floats, Mask
from polefit_sk.exceptions import SpectrumFileError

# Above this photon energy in eV, the χ of any material is a tenth of the second number at most.
_X_RAYS = 300
_IMPOSSIBLE_CHI = 0.3


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Start the message of a refusal with the name of its file."""
    try:
        yield
    except SpectrumFileError as error:
        error.args = (f"Cannot read {path}: {error}",)
        raise error from None


class Parsed(NamedTuple):
    """What a source holds. Choosing its spectra adds their warnings to `request.diagnoses`."""

    path: FilePath
    contents: Contents
    request: Request

    def material(self, optic_axis: str = "z") -> Material[xr.Dataset]:
        """Return whatever kind of material it holds."""
        if self._axes:
            return self.crystal(optic_axis)
        return self.magnetic() if self._has_permeability else Material({"": self.spectrum()})

    def spectrum(self) -> xr.Dataset:
        with naming(self.path):
            self._refuse_permeability()
            if self._axes:
                role = next(iter(self.contents.members[self._axes[0]].curves))
                raise SpectrumFileError(
                    f"it has {len(self._axes)} columns of {role}. Choose, as in columns="
                    f"{self._first_choice!r} for the first, or read them all with read_crystal."
                )
            return self._dataset("", *self._rows(""))

    def crystal(self, optic_axis: str) -> Material[xr.Dataset]:
        with naming(self.path):
            self._refuse_permeability()
            axes = next((axes for axes in ("oe", "xyz", "xz") if {*axes} <= {*self._axes}), None)
            if axes is None:
                raise SpectrumFileError(
                    "its header does not name the axes of a crystal, as in n_o and n_e or eps1_x. "
                    "Name every column with columns=, or read it with read_spectrum."
                )
            if self.request.known_index is not None:
                raise SpectrumFileError(
                    "the axes of a crystal differ in n, and known_index= gives only one. Read each "
                    f"axis with its own, as with columns={self._first_choice!r} for the first."
                )
            return Material.crystal([self._dataset(a, *self._rows(a)) for a in axes], optic_axis)

    def magnetic(self) -> Material[xr.Dataset]:
        with naming(self.path):
            if "mu" not in self.contents.members or self._axes:
                raise SpectrumFileError(
                    "its header names no permeability beside one permittivity. Name every column, "
                    "as in columns='frequency,eps1,eps2,mu1,mu2', or read it with read_spectrum."
                )
            omega, chi, values = self._rows("")
            # μ″ has the sign of ε″. Its own would mislead, since μ often shows false gain.
            convention, written = self.request.convention, self._rows("", "physics")[1]
            if convention == "auto" and not signs.is_lossless(written[np.isfinite(written)]):
                has_gain = signs.resolve_convention(written, "auto") == "physics"
                convention = "engineering" if has_gain else "physics"
            mu = self._dataset("mu", *(of_mu := self._rows("mu", convention)))
            if values.keys() & {"n", "delta"}:  # n² is the product εμ
                if np.nansum(values.get("k", 0)) < 0:  # the engineers' n − ik
                    chi = chi.conj()
                rows, of_mu_rows = np.unique(of_mu[0], return_index=True)
                chi_mu = np.interp(omega, rows, of_mu[1][of_mu_rows], np.nan, np.nan)
                chi, values = (chi + 1) / (chi_mu + 1) - 1, {}
            return Material({"epsilon": self._dataset("epsilon", omega, chi, values), "mu": mu})

    @property
    def _axes(self) -> list[str]:
        return [name for name in self.contents.members if name not in ("", "mu")]

    @property
    def _first_choice(self) -> str:
        return next(iter(self.contents.members.values())).choice

    @property
    def _has_permeability(self) -> bool:
        curves = self.contents.members["mu"].curves if "mu" in self.contents.members else {}
        parts = (
            curve.at(curve.grid(*curve.span, None)) - (role == "eps1")
            for role, curve in curves.items()
        )
        return any(np.any(np.abs(part) > 1e-6) for part in parts)

    def _refuse_permeability(self) -> None:
        if self._has_permeability:
            raise SpectrumFileError(
                "it has a permeability μ that is not 1. Read both with read_magnetic. To fit ε "
                f"alone, skip μ by name: columns={self._first_choice!r}."
            )
        if "mu" in self.contents.members:
            self.request.unused.append("the permeability, which is 1")

    def _rows(self, name: str, convention: str = "") -> tuple[Floats, Complexes, dict[str, Floats]]:
        """Return a member's ω, its χ, and the columns that this came from."""
        request = self.request
        omega, values = merged(self.contents.members[name].curves, request)
        if request.known_index is not None:
            values, assumed = completed(omega, values, request.known_index)
            request.note("assumed", assumed)
        chi = to_chi(omega, values, convention or request.convention, request.thickness)
        return omega, chi, values

    def _dataset(
        self, name: str, omega: Floats, chi: Complexes, values: dict[str, Floats]
    ) -> xr.Dataset:
        """Return a spectrum whose attributes say what was read."""
        contents, request = self.contents, self.request
        source = f"{request.source} ({name})" if name else request.source
        attrs = {"source": source, "citation": contents.citation, "comments": contents.comments}
        if columns := contents.members["" if name == "epsilon" else name].columns:
            attrs |= {
                "format": contents.format,
                "columns": ", ".join(columns),
                "axis_unit": contents.unit.name,
                "unused": "; ".join(dict.fromkeys(request.unused)),
            }
        assumed = [message for cause, message in request.diagnoses if cause == "assumed"]
        if origin := " ".join([contents.origin, *assumed]).strip():
            attrs["origin"] = origin
        if name == "mu":
            attrs["quantity"] = "mu"
        bars = {bar: values[bar] for bar in ERROR_BARS if bar in values}
        data = build_spectrum(omega, chi, attrs, **bars)
        data = finish_reading(
            data, None if request.cut == "never" else request.band, request.cut == "near"
        )
        if columns:
            is_used = np.isfinite(chi) & np.isin(omega, data.omega.values)
            data.attrs["first_row"] = _quoted_row(omega, chi, is_used, contents.unit, name)
        is_x_ray = parse_unit("eV").from_omega(omega) > _X_RAYS
        if np.mean(is_x_ray & (abs(chi) > _IMPOSSIBLE_CHI)) > 0.5:
            request.note(
                "unit",
                f"its rows lie at {span_text(omega.min(), omega.max())}, among X-rays, where no "
                f"material has such an ε. If its axis is not in {contents.unit.name}, correct the "
                "unit in its heading, or the one that you gave.",
            )
        request.diagnoses.extend(diagnose_data(data, request.band))
        return data


def _quoted_row(omega: Floats, chi: Complexes, is_used: Mask, unit: Unit, name: str) -> str:
    """Write a row that can be checked by eye: the first with a loss, which confirms both parts."""
    has_loss = is_used & (omega > 0) & (chi.imag != 0)
    row = int(np.argmax(has_loss if has_loss.any() else is_used))
    place = f"at {unit.from_omega(omega[row]):.6g} {unit.name}"
    if symbol := {"epsilon": "eps", "mu": "mu"}.get(name):
        value = chi[row] + 1
        return f"{place}, {symbol}' = {value.real:.6g} and {symbol}'' = {0.0 - value.imag:.6g}"
    n, k = signs.nk_from_chi(chi[row])
    return f"{place}, n = {n:.6g} and k = {k + 0.0:.6g}"
