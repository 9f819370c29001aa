"""Showing groups of options to typer as flags."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import Field, fields, is_dataclass
from typing import Annotated, Any, Literal

from typer import BadParameter, Option

# The flags whose type is not that of their option, and the values that they spell otherwise.
_TYPES: dict[str, Any] = {"norm": Literal["2", "inf"], "lossless": bool | None, "random_state": int}
_TYPES |= {"tol": str, "loss_floor": str}
_SPELLINGS: dict[str, dict[Any, Any]] = {"norm": {"2": 2}, "lossless": {None: "auto"}}
_FLAG_NAMES = {
    "J": ("--J",),
    "J_p": ("--J-p", "--J_p", "--pairs"),
    "max_J_p": ("--max-J-p", "--max-pairs"),
    "lossless": ("--lossless/--lossy",),
}


def _number_or_auto(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise BadParameter(f"{text!r} is neither a number nor auto") from None


_NUMBER_OR_AUTO: dict[str, Any] = {"parser": _number_or_auto, "metavar": "NUMBER"}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show each dataclass parameter of a command to typer as one flag per field.

    A field for which the command has a flag of its own keeps its default.
    """
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    flags = [p.replace(kind=p.KEYWORD_ONLY) for p in own if p.name not in groups]
    taken = {flag.name for flag in flags}
    shown = {name: [f for f in _shown(groups[name]) if f.name not in taken] for name in groups}
    flags += [_flag(field) for group in shown.values() for field in group]

    @functools.wraps(command)
    def regrouped(**values: Any) -> None:
        for name, group in groups.items():
            options = {f.name: _option_value(f.name, values.pop(f.name)) for f in shown[name]}
            values[name] = group(**options)
        command(**values)

    vars(regrouped)["__signature__"] = inspect.Signature(flags)
    regrouped.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return regrouped


def flag_values(group: Any) -> dict[str, Any]:
    """Return the values of a group as its flags spell them."""
    return {f.name: _flag_value(f.name, getattr(group, f.name)) for f in _shown(group)}


def _shown(group: Any) -> list[Field[Any]]:
    """Return the fields that have a line of help, either as metadata or in their annotation."""
    return [field for field in fields(group) if not field.metadata or field.metadata["help"]]


def _flag(field: Field[Any]) -> inspect.Parameter:
    annotation: Any = field.type
    if field.metadata:
        if field.name in _TYPES:
            annotation = _TYPES[field.name]
        elif "choices" in field.metadata:
            annotation = Literal[field.metadata["choices"]]
        extra = _NUMBER_OR_AUTO if annotation is str else {}
        option = Option(*_FLAG_NAMES.get(field.name, ()), help=field.metadata["help"], **extra)
        annotation = Annotated[annotation, option]
    default = _flag_value(field.name, field.default)
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(field.name, kind, default=default, annotation=annotation)


def _option_value(name: str, flag: Any) -> Any:
    return _SPELLINGS.get(name, {}).get(flag, flag)


def _flag_value(name: str, value: Any) -> Any:
    spelled = _SPELLINGS.get(name, {}).items()
    return next((flag for flag, option in spelled if option == value), value)
