"""The JSON form of a model. Every released version of it must stay readable."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from polefit_sk._model.report import Report
from polefit_sk._model.yee import YeeGrid
from polefit_sk._utils.typing import Complexes, FilePath
from polefit_sk.exceptions import ModelFileError

FORMAT = "polefit_sk.PoleResidueModel"
# A model is written in the lowest version that no older release would misread. Version 2 adds the
# grid of a matched model, and version 3 the permeability. The report is optional in all of them.
FORMAT_VERSION = 3

_FORMULA = "epsilon(omega) = eps_inf + sum(amplitudes / (omega - poles)), with exp(+i omega t)"
_PLAIN_FIELDS = ("eps_inf", "unit", "band", "source", "citation")
_COMPLEX_FIELDS = ("poles", "amplitudes")
_LARGEST_FILE = 2**24  # bytes


def to_document(model: Any) -> dict[str, Any]:
    """Return a model as plain JSON values; a complex number is [real, imaginary]."""
    grid, report = model.matched_grid, model._report
    is_mu = report.quantity == "mu"
    return {
        "format": FORMAT,
        "format_version": 3 if is_mu else 2 if grid else 1,
        **({"matched_grid": grid._asdict()} if grid else {}),
        "formula": _FORMULA.replace("epsilon", report.quantity),
        **{name: getattr(model, name) for name in _PLAIN_FIELDS},
        **{
            name: [[z.real, z.imag] for z in getattr(model, name).tolist()]
            for name in _COMPLEX_FIELDS
        },
        **({"report": report.to_plain()} if report != Report() else {}),
    }


def is_model_file(path: FilePath) -> bool:
    """Say whether a file claims to be a saved model, even if it is damaged."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        text = file.read(2**16).replace(b"\0", b"")  # zeros: an editor may have saved UTF-16
    return f'"{FORMAT}"'.encode() in text and b"{" in text[:64]


def read(path: FilePath) -> tuple[dict[str, Any], Report]:
    """Return the arguments that rebuild a saved model, and its report."""
    with Path(path).open("rb") as file:
        content = file.read(_LARGEST_FILE)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise damaged(path, f"it is not valid JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ModelFileError(f"{path} is not a saved model. Use a file that save() wrote.")
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise damaged(path, f"its format version is {version!r}")
    if version > FORMAT_VERSION:
        raise ModelFileError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that this "
            "release reads. Upgrade polefit_sk."
        )
    missing = [name for name in (*_PLAIN_FIELDS, *_COMPLEX_FIELDS) if name not in document]
    if missing:
        raise damaged(path, f"it lacks {', '.join(missing)}")
    fields = {name: document[name] for name in _PLAIN_FIELDS}
    if version == 2 or "matched_grid" in document:
        try:
            fields["matched_grid"] = YeeGrid(**document["matched_grid"])
        except (KeyError, TypeError):
            raise damaged(path, f"matched_grid lacks {', '.join(YeeGrid._fields)}") from None
    fields |= {name: _complexes(path, name, document[name]) for name in _COMPLEX_FIELDS}
    try:
        report = document["report"] if version > 2 else document.get("report", {})
        return fields, Report.from_plain(report)
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise damaged(path, "its report cannot be read") from None


def damaged(path: FilePath, reason: str) -> ModelFileError:
    """Return the error for a file that cannot be a model."""
    return ModelFileError(f"{path} is damaged or not a model: {reason}. Save the model again.")


def _complexes(path: FilePath, name: str, pairs: Any) -> Complexes:
    try:
        return np.array([complex(real, imaginary) for real, imaginary in pairs], dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise damaged(path, f"{name} is not a list of [real, imaginary] pairs") from None
