"""All that is known of a model beside its formula.

The engine makes the report, and the model carries it into its file, a batch or a pickle. The
command, the exporters and the plots only put it into words. A model that was typed in or changed
has an empty report.
"""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

from polefit_sk._model.figure import Figure, Line
from polefit_sk._utils.checks import check_choice
from polefit_sk._utils.diagnoses import Diagnosis


@dataclass(frozen=True)
class Report:
    """What a model was fitted to and for, and how well."""

    quantity: str = "epsilon"
    # How the data were chosen or completed.
    origin: str = ""
    # The solver's program, the band in rad/s and the cell in µm that were asked for.
    solver: str = ""
    band: tuple[float, float] | None = None
    cell: float | None = None
    # The unit of the figures' frequencies.
    unit: str | None = None
    figures: tuple[Figure, ...] = ()
    # The path in µm up to which the absorbed power is right, if it is wrong on longer ones.
    path: float | None = None
    error_2: float | None = None
    error_optical: float | None = None
    diagnoses: tuple[Diagnosis, ...] = ()

    @property
    def accuracy(self) -> dict[str, float]:
        """The RMS errors by name. That of the group index is NaN if it was not measured."""
        measured = {figure.name: figure.rms for figure in self.figures}
        return measured | {"group_index": measured.get("group_index", math.nan)}

    @property
    def lines(self) -> list[Line]:
        return [figure.in_words(self.unit) for figure in self.figures]

    @property
    def errors(self) -> str:
        """The RMS errors in one line."""
        scatter = {True: " (mostly the table's own scatter)", False: ""}
        return ", ".join(f"{x.name} {x.typical}{scatter[x.is_scatter]}" for x in self.lines)

    @property
    def warnings(self) -> str:
        return " ".join(message for _, message in self.diagnoses)

    def to_plain(self) -> dict[str, Any]:
        """Return the report as JSON values, without the fields that say nothing."""
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        plain |= {name: _finite(plain[name]) for name in ("error_2", "error_optical")}
        plain["band"] = self.band and list(map(_finite, self.band))
        plain["figures"] = [_plain_figure(figure) for figure in self.figures]
        plain["diagnoses"] = [diagnosis._asdict() for diagnosis in self.diagnoses]
        return {name: value for name, value in plain.items() if value not in (None, "", [])}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        """Undo `to_plain`. Values of the wrong kind raise one of Python's usual errors."""
        quantity = plain.get("quantity", "epsilon")
        check_choice("quantity", quantity, ("epsilon", "mu"))
        given: dict[str, Any] = {}
        for kind, names in _PLAIN_FIELDS.items():
            given |= {name: kind(plain[name]) for name in names if name in plain}
        if "band" in plain:
            low, high = plain["band"]
            given["band"] = float(low), math.inf if high is None else float(high)
        diagnoses = plain.get("diagnoses", ())
        return cls(
            quantity,
            figures=tuple(map(_figure_from, plain.get("figures", ()))),
            diagnoses=tuple(Diagnosis(str(d["cause"]), str(d["message"])) for d in diagnoses),
            **given,
        )


_PLAIN_FIELDS = {
    str: ("origin", "solver", "unit"),
    float: ("cell", "path", "error_2", "error_optical"),
}


def _finite(number: float | None) -> float | None:
    """Return None for a number that JSON cannot hold."""
    return float(number) if number is not None and math.isfinite(number) else None


def _number(plain: Any) -> float:
    return math.nan if plain is None else float(plain)


def _plain_figure(figure: Figure) -> dict[str, Any]:
    plain = figure._asdict()
    plain |= {name: _finite(plain[name]) for name in ("rms", "omega")}
    for name in ("model", "data"):
        plain[name] = [_finite(plain[name].real), _finite(plain[name].imag)]
    return plain


def _figure_from(plain: dict[str, Any]) -> Figure:
    rms, omega, thickness = (_number(plain[name]) for name in ("rms", "omega", "thickness"))
    model, data = (complex(*map(_number, plain[name])) for name in ("model", "data"))
    return Figure(str(plain["name"]), rms, omega, model, data, bool(plain["is_scatter"]), thickness)
