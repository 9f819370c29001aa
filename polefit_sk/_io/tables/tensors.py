"""Tables that hold several axes of a crystal."""

from collections.abc import Sequence

import numpy as np

from polefit_sk._io.request import Request
from polefit_sk._io.tables.labels import VALUE_ROLES, Label
from polefit_sk._io.tables.remarks import crystal_axis
from polefit_sk._utils.typing import Floats
from polefit_sk.exceptions import SpectrumFileError

# Of the diagonal: what a calculation leaves off it where symmetry says zero.
_NEGLIGIBLE = 1e-3


class SeveralAxes(SpectrumFileError):
    """One spectrum was asked of a crystal's file."""


class NoSuchAxis(SpectrumFileError):
    """An axis was asked for that the file does not name."""


def on_one_axis(labels: Sequence[Label], request: Request) -> tuple[list[Label], list[int]]:
    """Return the labels without those of other axes, and the columns that are off the diagonal."""
    if any(label.role == "component" for label in labels) and request.part is None:
        raise SeveralAxes(
            "its columns such as xx say neither ε′ nor ε″. Read the file of ε′, and name that of "
            "ε″ with k_path=."
        )
    labels = [
        label._replace(role=request.part) if label.role == "component" else label
        for label in labels
    ]
    axes = [crystal_axis(label.tag) if label.role in VALUE_ROLES else "" for label in labels]
    if request.axis is None:
        return labels, []
    if request.axis not in axes:
        raise NoSuchAxis(
            "its header does not name the axes of a crystal, as in n_o and n_e or eps1_x. Name "
            "every column with columns=, or read it with read_spectrum."
        )
    own = [
        label if axis == "" else label._replace(tag="") if axis == request.axis else Label("skip")
        for label, axis in zip(labels, axes, strict=True)
    ]
    return own, [at for at, axis in enumerate(axes) if len(axis) == 2]


def check_diagonal(diagonal: Floats, others: Sequence[Floats]) -> None:
    """Refuse a tensor whose axes are not those of its columns."""
    scale = np.maximum(np.abs(diagonal), max(1.0, np.nanmedian(np.abs(diagonal))))
    if any(np.any(np.abs(column) > _NEGLIGIBLE * scale) for column in others):
        raise SpectrumFileError(
            "its tensor is not diagonal, and a crystal's axes must lie along the grid. Rotate it "
            "to its principal axes first."
        )
