"""``polefit fit``"""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

import polefit_sk
from polefit_sk._cli import output, report
from polefit_sk._cli.flags import with_groups
from polefit_sk._cli.options import Force, Json, Plot, Reading, Source
from polefit_sk._utils.options import RationalOptions, check_options

_Family = Literal["rational", "drude", "lorentz", "drude-lorentz", "critical-points", "debye"]
# For each family: its estimator, the parameter that counts its terms, and its Drude terms.
_FAMILIES = {
    "drude": ("Drude", "terms", 1),
    "lorentz": ("Lorentz", "n_oscillators", 0),
    "drude-lorentz": ("DrudeLorentz", "n_oscillators", 1),
    "critical-points": ("CriticalPoints", "n_points", 1),
    "debye": ("Debye", "n_terms", 0),
}


@with_groups
def fit(
    source: Source,
    rational: RationalOptions,
    reading: Reading,
    family: Annotated[_Family, Option(help="Any poles, or a textbook formula.")] = "rational",
    terms: Annotated[
        int | None, Option(help="Terms besides the Drude term. Default: 2, or 1 for debye.")
    ] = None,
    signed: Annotated[bool, Option("--signed", help="Allow negative oscillators.")] = False,
    table_unit: Annotated[
        str | None,
        Option("--table-unit", "--parameter-unit", help="The unit to print in, such as eV or THz."),
    ] = None,
    as_json: Json = False,
    save: Annotated[Path | None, Option(metavar="FILE", help="Save the model as JSON.")] = None,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Fit one spectrum, and print its poles or parameters, and its errors."""
    from polefit_sk._conventions.units import parse_frequency_unit

    output.check_writable(force, save, plot)
    output.check_picture(plot)
    check_options(rational)
    unit = parse_frequency_unit(table_unit).name if table_unit else None
    data = reading.load(source, rational.passive)
    estimator = _estimator(family, rational, terms, signed).fit(data)
    if save is not None:
        estimator.model_.save(save, overwrite=force)
    if plot is not None:
        output.save_picture(
            lambda plotting, ax: plotting.FitDisplay.from_estimator(estimator, data, ax=ax), plot
        )
    if as_json:
        document = report.fit_document(estimator) | report.error_bars_document(estimator, unit)
        print(output.to_json(document | {"read": data.attrs}))
    else:
        print(report.fit_report(estimator, data, unit))


def _estimator(family: str, rational: RationalOptions, terms: int | None, signed: bool) -> Any:
    """Return the family's estimator; a flag that it has no use for is refused."""
    given = {
        option.name: getattr(rational, option.name)
        for option in fields(rational)
        if getattr(rational, option.name) != option.default
    }
    if signed:
        given["signed"] = True
    name, count, drude = _FAMILIES.get(family, ("RationalSusceptibility", "J_p", 0))
    if terms is not None and rational.J_p is not None:
        raise ValueError("--terms and --J-p both give the size of the model. Keep one.")
    if terms is not None:
        given[count] = terms
    elif rational.J_p is not None:
        del given["J_p"]
        if (family, rational.J_p) != ("drude", 1):  # that family has no parameter for its size
            given[count] = rational.J_p - drude

    estimator = getattr(polefit_sk, name)()
    if unknown := sorted(given.keys() - estimator.get_params().keys()):
        flags = ", ".join("--" + option.replace("_", "-") for option in unknown)
        raise ValueError(f"--family {family} has no use for {flags}. Leave it out.")
    return estimator.set_params(**given)
