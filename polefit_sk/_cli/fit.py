"""``polefit fit``"""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import polefit_sk
from polefit_sk._cli import output, report
from polefit_sk._cli.flags import with_groups
from polefit_sk._cli.options import Force, Join, Json, Plot, Reading
from polefit_sk._cli.sources import one_spectrum
from polefit_sk._utils.diagnoses import emit, quiet
from polefit_sk._utils.options import RationalOptions, check_options
from polefit_sk.exceptions import FitWarning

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
    sources: Annotated[
        list[str],
        Argument(metavar="SOURCE...", help="A file, a name such as gold, or a database key."),
    ],
    rational: RationalOptions,
    reading: Reading,
    family: Annotated[_Family, Option(help="Any poles, or a textbook formula.")] = "rational",
    terms: Annotated[
        int | None, Option(help="Terms besides the Drude term. Default: 2, or 1 for debye.")
    ] = None,
    signed: Annotated[bool, Option("--signed", help="Allow negative oscillators.")] = False,
    conductivity: Annotated[bool, Option("--conductivity", help="debye: add one.")] = False,
    start: Annotated[
        list[str] | None,
        Option(help="Start here, as in resonance_frequency=385,440, in the unit that is printed."),
    ] = None,
    fixed: Annotated[
        list[str] | None, Option(help="Keep these, as in eps_inf=3 or damping=3.3,free.")
    ] = None,
    bounds: Annotated[
        list[str] | None, Option(help="Stay within these, as in strength=0:5 or damping=1:4,:9.")
    ] = None,
    table_unit: Annotated[
        str | None,
        Option("--table-unit", "--parameter-unit", help="The unit to print in, such as eV or THz."),
    ] = None,
    join: Join = False,
    as_json: Json = False,
    save: Annotated[Path | None, Option(metavar="FILE", help="Save the model as JSON.")] = None,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Fit one spectrum, and print its poles or parameters, and its errors."""
    from polefit_sk._conventions.units import parse_frequency_unit, readable_hertz

    output.check_outputs(force, save, plot=plot, inputs=[*sources, *reading.further_files])
    check_options(rational)
    unit = parse_frequency_unit(table_unit).name if table_unit else None
    data = one_spectrum(sources, reading, rational.passive, join)
    given: dict[str, Any] = {"signed": signed, "conductivity": conductivity}
    for name, texts in (("start", start), ("fixed", fixed), ("bounds", bounds)):
        given[name] = _by_name(name, texts)
    estimator = _estimator(family, rational, terms, {name: x for name, x in given.items() if x})
    if family != "rational":  # light is described in eV, and longer waves in a multiple of Hz
        top = data.omega[-1].item()
        estimator.parameter_unit = unit or ("eV" if top > 1e14 else readable_hertz(top).name)
    with quiet():
        estimator.fit(data)
    emit(estimator.diagnoses_, FitWarning)
    if save is not None:
        estimator.model_.save(save, overwrite=force)
    if plot is not None:
        output.save_fits_picture([(estimator, data, "epsilon")], plot)
    if as_json:
        document = report.fit_document(estimator) | report.error_bars_document(estimator)
        print(output.to_json(document | {"read": data.attrs}))
    else:
        print(report.fit_report(estimator, data, unit))


def _by_name(flag: str, texts: list[str] | None) -> dict[str, Any]:
    """Read the values of --start, --fixed or --bounds."""

    def entry(text: str) -> Any:
        if ":" in text:
            return tuple(map(entry, text.split(":")))
        return None if text.strip().lower() in ("", "free", "none") else float(text)

    try:
        found = {
            name: [*map(entry, x.split(","))] for name, x in (t.split("=") for t in texts or ())
        }
    except ValueError:
        raise ValueError(f"Cannot read --{flag}. Give it as name=value; see --help.") from None
    return {name: entries if len(entries) > 1 else entries[0] for name, entries in found.items()}


def _estimator(
    family: str, rational: RationalOptions, terms: int | None, given: dict[str, Any]
) -> Any:
    """Return the family's estimator; a flag that it has no use for is refused."""
    given |= {
        option.name: getattr(rational, option.name)
        for option in fields(rational)
        if getattr(rational, option.name) != option.default
    }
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
