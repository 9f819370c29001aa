"""``polefit check``"""

import textwrap
from typing import Any

import polefit_sk
from polefit_sk._cli import output, report
from polefit_sk._cli.flags import with_groups
from polefit_sk._cli.options import Force, Json, Plot, Reading, Source


@with_groups
def check(
    source: Source, reading: Reading, as_json: Json = False, plot: Plot = None, force: Force = False
) -> None:
    """Test whether any causal, passive medium could have given a table."""
    output.check_outputs(force, plot=plot)
    spectra = reading.load_material(source, passive=True, cut="near").distinct().values()
    checked = [(data, polefit_sk.check_spectrum(data)) for data in spectra]

    def draw(plotting: Any, *axes: Any) -> None:
        for (data, result), ax in zip(checked, axes, strict=True):
            quantity = data.attrs.get("quantity", "nk")
            plotting.CheckDisplay.from_check(result, data, quantity=quantity, ax=ax)

    if plot is not None:
        output.save_picture(draw, plot, columns=len(checked))
    if as_json:
        documents = [_document(result) for _, result in checked]
        print(output.to_json(documents if len(documents) > 1 else documents[0]))
    else:
        print("\n\n".join(_text(data, result) for data, result in checked))


def _document(result: Any) -> dict[str, Any]:
    scalars = {name: value.item() for name, value in result.items() if not value.dims}
    return scalars | dict(result.attrs)


def _text(data: Any, result: Any) -> str:
    return "\n".join([*report.describe_data(data), textwrap.fill(result.message, 100)])
