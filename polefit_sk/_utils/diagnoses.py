"""Diagnoses: what a user should know about data or a fit. They are stored, and also warned of.

Python's warning filters belong to the whole process, so under threads nothing can rely on catching
a warning. Code that wants the diagnoses reads them, and holds the warnings back with `quiet`.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

_is_quiet = ContextVar("is_quiet", default=False)
_subject = ContextVar("subject", default="")


class Diagnosis(NamedTuple):
    """A cause, as a word that a program can test, and a message that says what to do."""

    cause: str
    message: str


def emit(diagnoses: Iterable[Diagnosis], category: type[Warning], stacklevel: int = 3) -> None:
    """Emit each as a warning, which points at the caller of the function that calls this."""
    if not _is_quiet.get():
        for diagnosis in diagnoses:
            warnings.warn(_subject.get() + diagnosis.message, category, stacklevel=stacklevel)


@contextmanager
def quiet() -> Iterator[None]:
    """Keep `emit` silent in this thread alone."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


@contextmanager
def about(name: str) -> Iterator[None]:
    """Start each warning and each refusal with the name of a material, if it has one."""
    lead = f"{name}: " if name else ""
    token = _subject.set(lead)
    try:
        yield
    except ValueError as error:
        if lead and len(error.args) == 1:
            error.args = (f"{lead}{error}",)
        raise
    finally:
        _subject.reset(token)
