"""Tables that hold several spectra: the axes of a crystal, or ε and μ."""

from collections.abc import Sequence

import numpy as np

from polefit_sk._io.request import Request
from polefit_sk._io.tables.labels import ERROR_BARS, VALUE_ROLES, Label
from polefit_sk._io.tables.remarks import crystal_axis
from polefit_sk._utils.typing import Floats
from polefit_sk.exceptions import SpectrumFileError

# An off-diagonal element below this fraction of the diagonal is numerical noise.
_NEGLIGIBLE = 1e-3


class SeveralAxes(SpectrumFileError):
    """One spectrum was asked of a crystal's file."""


class Magnetic(SpectrumFileError):
    """One spectrum was asked of a file that holds ε and μ."""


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
    for at, axis in enumerate(axes):
        if axis == request.axis:
            labels[at] = labels[at]._replace(tag="")
        elif axis:
            labels[at] = Label("skip")
    return labels, [at for at, axis in enumerate(axes) if len(axis) == 2]


def of_one_quantity(labels: Sequence[Label], request: Request) -> list[Label]:
    """Return the labels with those of μ in the place of ε's, if μ is to be read."""
    if request.magnetic != "mu":
        return list(labels)
    if not any(label.role == "mu1" for label in labels):
        raise SpectrumFileError(
            "its header names no permeability. Name every column, as in "
            "columns='frequency,eps1,eps2,mu1,mu2', or read it with read_spectrum."
        )
    roles = {"mu1": "eps1", "mu2": "eps2"} | dict.fromkeys((*VALUE_ROLES, *ERROR_BARS), "skip")
    return [label._replace(role=roles.get(str(label.role), label.role)) for label in labels]


def check_diagonal(diagonal: Floats, others: Sequence[Floats]) -> None:
    """Refuse a tensor whose axes are not those of its columns."""
    typical = np.median(np.abs(np.nan_to_num(diagonal)))
    scale = np.maximum(np.abs(diagonal), max(1.0, typical))
    if any(np.any(np.abs(column) > _NEGLIGIBLE * scale) for column in others):
        raise SpectrumFileError(
            "its tensor is not diagonal, and a crystal's axes must lie along the grid. Rotate it "
            "to its principal axes first."
        )
