"""Type aliases shared by every layer."""

from os import PathLike
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
FilePath: TypeAlias = str | PathLike[str]
Band: TypeAlias = str | tuple[float, float]
