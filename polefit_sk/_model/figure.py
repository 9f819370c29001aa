"""How far a fit is off, as figures that it keeps, and in words where they are printed."""

from typing import NamedTuple

import numpy as np

from polefit_sk._conventions.units import place_text
from polefit_sk._utils.text import figure_text

_TITLES = {"from_1": "difference of the index from 1", "variation": "variation of the index"}


class Figure(NamedTuple):
    """The RMS error of one quantity, and its value in the model and in the data where it is worst.

    `thickness` is that of the layer, in wavelengths, for an absorptance. `omega` is NaN if the
    worst place is not known.
    """

    name: str
    rms: float
    omega: float = np.nan
    model: complex = 0j
    data: complex = 0j
    is_scatter: bool = False
    thickness: float = 0.0

    def in_words(self, unit: str | None) -> "Line":
        """Return the figure as text. `unit` is that of `omega`."""
        title = _TITLES.get(self.name, self.name.replace("_", " "))
        typical = figure_text("index" if self.name in _TITLES else self.name, self.rms)
        return Line(title, typical, self._worst(unit), self.is_scatter)

    def _worst(self, unit: str | None) -> str:
        if not np.isfinite([self.omega, self.model, self.data]).all():
            return "not recorded"
        if self.model == self.data:
            return "none"
        place = place_text(unit, self.omega)
        if self.thickness:
            place += f", in a layer of {self.thickness:g} x the wavelength"
        is_power = self.name in ("reflectance", "absorptance")
        model, data = (_percent_texts if is_power else index_texts)(self.model, self.data)
        return f"at {place}, the model has {model} where the data have {data}"


class Line(NamedTuple):
    """A `Figure` in words."""

    name: str
    typical: str
    worst: str
    is_scatter: bool

    @property
    def in_full(self) -> str:
        scatter = ", mostly the table's own scatter" if self.is_scatter else ""
        return f"off by {self.typical} RMS{scatter}; worst: {self.worst}"


def _digits(model: complex, data: complex) -> int:
    """Return the number of digits that tells two values apart."""
    difference = abs(model - data) / (abs(data) or 1.0)
    return int(np.clip(np.ceil(1 - np.log10(difference + 1e-300)), 3, 8))


def _percent_texts(model: complex, data: complex) -> tuple[str, str]:
    digits = _digits(model, data)
    return f"{100 * model.real:.{digits}g} %", f"{100 * data.real:.{digits}g} %"


def index_texts(model: complex, data: complex) -> tuple[str, str]:
    """Write two values of n + ik."""
    digits = _digits(model, data)

    def written(index: complex) -> str:
        if index.imag == 0:
            return f"{index.real:.{digits}g}"
        k_digits = digits if abs(index.imag) > index.real / 10 else 2
        sign = "+" if index.imag > 0 else "-"
        return f"{index.real:.{digits}g} {sign} {abs(index.imag):.{k_digits}g}i"

    return written(model), written(data)
