"""``polefit compare``"""

from typing import Annotated, Literal

from typer import Option

from polefit_sk._cli import output
from polefit_sk._cli.flags import with_groups
from polefit_sk._cli.options import Force, Json, Plot, Reading, Source
from polefit_sk._utils.options import FitOptions, check_options


@with_groups
def compare(
    source: Source,
    fitting: FitOptions,
    reading: Reading,
    pairs: Annotated[
        int, Option("--J-p", "--J_p", "--pairs", min=1, help="Pairs of poles for each family.")
    ] = 3,
    folds: Annotated[int, Option(help="Folds of the cross-validation; 0 for none.")] = 5,
    published: Annotated[
        Literal["gold", "silicon"] | None, Option(help="Add the published fit of this material.")
    ] = None,
    as_json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Rank Drude, Lorentz, critical-point and rational models."""
    from polefit_sk import published as literature
    from polefit_sk._estimators.comparison import ModelComparison, usual_candidates

    output.check_outputs(force, plot=plot)
    check_options(fitting)
    candidates = usual_candidates(pairs, **vars(fitting))
    data = reading.load(source, fitting.passive)
    if published:
        fits = {
            "gold": literature.barchiesi_grosges_gold,
            "silicon": literature.deinega_john_silicon,
        }
        model = fits[published]()
        candidates[model.source] = model
    comparison = ModelComparison(candidates, cv=folds or None, loss_floor=fitting.loss_floor)
    comparison.fit(data)
    if plot is not None:
        output.save_picture(
            lambda plotting, ax: plotting.ComparisonDisplay.from_estimator(comparison, data, ax=ax),
            plot,
        )
    if as_json:
        print(output.to_json(comparison.results_.to_dataframe().reset_index().to_dict("records")))
    else:
        print(comparison.table())
