"""Gives public classes their public module, so that pickles do not name a private one."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(cls: _Class) -> _Class:
    """Mark a class that the package offers at its top."""
    cls.__module__ = "polefit_sk"
    return cls
