"""The functions that an export carries. It copies their source, so they need only their solver.

They take all that differs between exports as arguments. They run under the solver's own Python,
which may be as old as 3.9.
"""

import re
from importlib.resources import files


def source_of(*names: str) -> str:
    """Return some files of this folder as one text, without docstring or imports of each other."""
    texts = (files(__package__).joinpath(name).read_text("ascii") for name in names)
    own_parts = r'\A""".*?"""\n|^from polefit_sk\S* import (?:\(.*?\)|[^\n]*)\n'
    return "".join(re.sub(own_parts, "", text, flags=re.DOTALL | re.MULTILINE) for text in texts)
