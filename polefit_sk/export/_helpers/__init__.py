"""The functions that an export carries. It copies their source, so they need only their solver.

They take all that differs between exports as arguments. They run under the solver's own Python,
which may be as old as 3.9.
"""

import re
from functools import cache
from importlib.resources import files

_DOCSTRING = re.compile(r'\A""".*?"""\n', re.DOTALL)
_IMPORT = re.compile(r"^(?:import .*|from \S+ import (?:\([^)]*\)|.*))\n", re.MULTILINE)


@cache
def source_of(*names: str) -> str:
    """Return some files of this folder as one text, without docstrings or imports of each other."""
    folder = files(__package__)
    texts = [_DOCSTRING.sub("", folder.joinpath(name).read_text("ascii")) for name in names]
    imports = {line for text in texts for line in _IMPORT.findall(text) if "polefit_sk" not in line}
    head = "".join(sorted(imports, key=lambda line: (line.startswith("from"), line)))
    bodies = (_IMPORT.sub("", text).strip("\n") for text in texts)
    return "\n\n\n".join(filter(None, [head.strip(), *bodies])) + "\n"
