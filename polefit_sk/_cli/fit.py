"""``polefit fit``"""

from pathlib import Path
from typing import Annotated

from typer import Option

import polefit_sk
from polefit_sk._cli import output
from polefit_sk._cli.flags import with_groups
from polefit_sk._cli.options import Force, Json, Plot, Reading, Source
from polefit_sk._utils.options import RationalOptions


@with_groups
def fit(
    source: Source,
    rational: RationalOptions,
    reading: Reading,
    as_json: Json = False,
    save: Annotated[Path | None, Option(metavar="FILE", help="Save the model as JSON.")] = None,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Fit one spectrum, and print its poles and errors."""
    output.check_writable(force, save, plot)
    output.check_picture(plot)
    data = reading.load(source)
    estimator = polefit_sk.RationalSusceptibility(**vars(rational)).fit(data)
    if save is not None:
        estimator.model_.save(save, overwrite=force)
    if plot is not None:
        output.save_picture("FitDisplay", estimator, data, plot)
    print(
        output.to_json(output.fit_document(estimator))
        if as_json
        else output.fit_report(estimator, data)
    )
