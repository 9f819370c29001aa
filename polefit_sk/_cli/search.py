"""``polefit search``"""

from typing import Annotated

from typer import Argument


def search(
    words: Annotated[list[str], Argument(help="Words that must all occur in the key.")],
) -> None:
    """List matching keys of the refractiveindex.info database."""
    from polefit_sk._io.database import describe_material, search_materials

    keys = search_materials(" ".join(words))
    if not keys:
        raise ValueError(f"No key has {' and '.join(words)}. Try a formula, such as Au or SiO2.")
    width = max(map(len, keys))
    print("\n".join(f"{key:{width}}  {describe_material(key)}" for key in keys))
