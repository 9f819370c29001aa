"""``polefit search``"""

from typing import Annotated

from typer import Argument, Option

import polefit_sk
from polefit_sk._utils.text import aligned

_QUANTITIES = {(True, True): "n and k", (True, False): "n only"}


def search(
    words: Annotated[list[str], Argument(help="A name such as gold or ITO, or words of a key.")],
    band: Annotated[str | None, Option(help="Keep entries that cover it, as 400-800nm.")] = None,
) -> None:
    """List matching entries of the refractiveindex.info database."""
    found = polefit_sk.search_materials(" ".join(words), band, details=True)
    if found.key.size == 0:
        covering = f" and covers {band}" if band else ""
        raise ValueError(
            f"No key has {' and '.join(words)}{covering}. Try a name or a formula, such as gold "
            "or SiO2."
        )
    table = [
        [
            entry.Index,
            entry.title if len(entry.title) <= 50 else f"{entry.title[:47]}...",
            f"{entry.shortest:.4g} to {entry.longest:.4g} um",
            f"{entry.rows} rows" if entry.rows else "formula",
            _QUANTITIES.get((entry.has_n, entry.has_k), "k only"),
        ]
        for entry in found.to_dataframe().itertuples()
    ]
    print(aligned(table, flush_left=True))
