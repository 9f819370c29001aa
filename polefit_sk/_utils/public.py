"""Public classes go by their public names, so that pickles do not freeze the private layout."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(cls: _Class) -> _Class:
    """Mark a class that the package offers at its top."""
    cls.__module__ = "polefit_sk"
    return cls
