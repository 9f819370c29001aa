"""The flags by which ``polefit export`` asks more of a fit than ``polefit fit`` does."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from polefit_sk._cli.options import Join

if TYPE_CHECKING:
    from polefit_sk._spectrum.material import Material

# The ends of two bands that differ by less than this fraction are the same.
_SAME = 1e-6


@dataclass(frozen=True)
class Fitting:
    """What only an export asks of a fit."""

    cell_size: Annotated[
        str | None, Option(help="Make the model stable on cells of this size, such as 10nm.")
    ] = None
    resolution: Annotated[
        float | None, Option(help="The same, as cells for each length unit (default: um).")
    ] = None
    match_grid: Annotated[
        Literal["1d", "2d", "3d"] | None,
        Option(help="Fit the medium that behaves like the data on those cells."),
    ] = None
    join: Join = False
    refit: Annotated[bool, Option("--refit", help="Fit a saved model over its band.")] = False
    optic_axis: Annotated[
        Literal["x", "y", "z"], Option(help="Where a crystal's extraordinary or last axis lies.")
    ] = "z"

    def in_cells(self, length_unit: str) -> "Fitting":
        """Return the same with the resolution as a size of cell."""
        from polefit_sk._conventions.units import parse_length
        from polefit_sk._utils.checks import check_number

        if self.resolution is None:
            return self
        if self.cell_size is not None:
            raise ValueError("--resolution and --cell-size both give the cell. Keep one.")
        cell = parse_length(length_unit) / check_number("--resolution", self.resolution, 0)
        return replace(self, cell_size=f"{cell!r}um")

    @contextmanager
    def advice_in_own_flag(self, length_unit: str) -> Iterator[None]:
        """Restate a refusal that names a size of cell, if the user gave a resolution."""
        from polefit_sk._conventions.units import parse_length

        def as_resolution(match: re.Match[str]) -> str:
            value = match[1] and math.ceil(parse_length(length_unit) / parse_length(match[1]))
            return f"--resolution {value or ''}".strip()

        try:
            yield
        except ValueError as error:
            if self.resolution is not None:
                message = re.sub(r"cell_size=(?:'([^']+)')?", as_resolution, str(error))
                error.args = (message,)
            raise

    def is_met_by(self, saved: "Material[Any]", band: str | None) -> bool:
        """Say whether a saved material was fitted for this cell, and on all of a band."""
        from polefit_sk._conventions.units import parse_band, parse_length
        from polefit_sk._model.unwrap import report_of

        for model in saved.parts.values():
            report = report_of(model)
            cell = model.matched_grid.cell if model.matched_grid else report.cell
            if self.cell_size and not math.isclose(cell or 0, parse_length(self.cell_size)):
                return False
            if band and model.band and model.unit:
                ends = [*model.to_unit("rad/s").band, *(report.band or ())]
                low, high = parse_band(band)
                if low < min(ends) * (1 - _SAME) or high > max(ends) * (1 + _SAME):
                    return False
        return True
