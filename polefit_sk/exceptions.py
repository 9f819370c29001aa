"""Warnings and errors. Every error here is also a ``ValueError``."""

__all__ = [
    "DataWarning",
    "FitWarning",
    "ModelFileError",
    "SpectrumFileError",
    "UnknownMaterialError",
]


class DataWarning(UserWarning):
    """The data are usable but hold something to know about, such as gain or missing values.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=DataWarning):
    ...     pass  # code that must refuse doubtful data
    """


class FitWarning(UserWarning):
    """A fit finished, but the model is poor, not causal or not passive.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=FitWarning):
    ...     pass  # a search whose small candidates are poor on purpose
    """


class SpectrumFileError(ValueError):
    """A file cannot be read as a table of optical constants."""


class ModelFileError(ValueError):
    """A saved model is damaged, is something else, or comes from a later release."""


class UnknownMaterialError(KeyError, ValueError):
    """The database has no entry with this key."""

    def __str__(self) -> str:
        # KeyError would print the message in quotes.
        return str(self.args[0])
