"""``polefit check``"""

import textwrap

import polefit_sk
from polefit_sk._cli import output, report
from polefit_sk._cli.flags import with_groups
from polefit_sk._cli.options import Force, Json, Plot, Reading, Source


@with_groups
def check(
    source: Source, reading: Reading, as_json: Json = False, plot: Plot = None, force: Force = False
) -> None:
    """Test whether any causal, passive medium could have given a table."""
    output.check_writable(force, plot)
    output.check_picture(plot)
    data = reading.load(source)
    result = polefit_sk.check_spectrum(data)
    if plot is not None:
        output.save_picture(
            lambda plotting, ax: plotting.CheckDisplay.from_check(result, data, ax=ax), plot
        )
    if as_json:
        scalars = {name: value.item() for name, value in result.items() if not value.dims}
        print(output.to_json(scalars | result.attrs))
    else:
        print(*report.describe_data(data), textwrap.fill(result.message, 100), sep="\n")
