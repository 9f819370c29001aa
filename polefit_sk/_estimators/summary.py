"""The judge's figures in words, for someone who has not read the manual."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting import FAR_OFF, THICKNESSES, Verdict, absorptance, reflectance
from polefit_sk._utils.text import figure_text, percent

# Writes one ω, or the span between two.
Where = Callable[..., str]


class Line(NamedTuple):
    """One quantity: its RMS miss, its worst row, and whether the table's scatter explains it."""

    name: str
    typical: str
    worst: str
    is_scatter: bool


def summary(verdict: Verdict, where: Where) -> list[Line]:
    """Return a line for each quantity that the judge has measured."""
    return [line(verdict, name, where) for name in verdict.misses]


def line(verdict: Verdict, name: str, where: Where) -> Line:
    """Return the line of one quantity."""
    miss = verdict.contrast if name == "contrast" else verdict.misses[name]
    assert miss is not None
    layer, row = miss.worst
    if name == "group_index":
        assert verdict.dispersion is not None
        worst = f"{miss.values[layer, row]:+.2g} at {where(verdict.dispersion.omega[row])}"
        return Line("group index", figure_text(name, miss.rms), worst, False)

    both = np.array([verdict.model[row], verdict.data[row]])
    place = f"at {where(verdict.omega[row])}"
    if name in ("index", "contrast"):
        model, data = _index_texts(*both)
    elif name == "reflectance":
        model, data = _percent_texts(*reflectance(both))
    else:
        model, data = _percent_texts(*absorptance(both)[layer])
        place += f", in a layer of {THICKNESSES[layer]:g} x the wavelength"
    worst = f"{model} for {data} {place}" if miss.largest else "none"
    if name == "contrast":
        assert verdict.difference is not None
        is_near_1 = verdict.difference[row] >= 0.99 * abs(verdict.data[row] - 1)
        title = "difference of the index from 1" if is_near_1 else "variation of the index"
        return Line(title, percent(float(f"{miss.rms:.2g}")), worst, verdict.is_scatter(name))
    return Line(name, figure_text(name, miss.rms), worst, verdict.is_scatter(name))


def misses_in_words(verdict: Verdict, names: list[str], where: Where) -> str:
    """Say how far some quantities are off, and where the first of them is worst."""
    first, *others = (line(verdict, name, where) for name in names)
    sentences = [f"The {first.name} is off by {first.typical} RMS, and at worst is {first.worst}."]
    if names[0] in ("reflectance", "absorptance"):
        sentences.append(_stretch(verdict, names[0], where))
    sentences += [f"The {other.name} is off by {other.typical} RMS." for other in others]
    return " ".join(sentences)


def _stretch(verdict: Verdict, name: str, where: Where) -> str:
    """Say how far the worst miss of a quantity reaches, and what the index is there."""
    miss = verdict.misses[name]
    layer, row = miss.worst
    sign = np.sign(miss.values[layer, row])
    is_near = sign * miss.values[layer] < min(FAR_OFF.power, miss.largest / 2)
    near = np.flatnonzero(is_near)
    # The stretch reaches from the worst row to the nearest accurate row on each side.
    first = near[near < row].max(initial=-1) + 1
    last = near[near > row].min(initial=is_near.size) - 1
    model, data = _index_texts(verdict.model[row], verdict.data[row])
    sentence = f"The index there is {model}, where the data have {data}."
    if first == last:
        return sentence
    span = where(verdict.omega[first], verdict.omega[last])
    return f"{sentence} The {name} is too {'high' if sign > 0 else 'low'} from {span}."


def _digits(model: complex, data: complex) -> int:
    """Return the number of digits that tells two values apart."""
    difference = abs(model - data) / (abs(data) or 1.0)
    return int(np.clip(np.ceil(1 - np.log10(difference + 1e-300)), 3, 8))


def _percent_texts(model: float, data: float) -> tuple[str, str]:
    digits = _digits(model, data)
    return f"{100 * model:.{digits}g} %", f"{100 * data:.{digits}g} %"


def _index_texts(model: complex, data: complex) -> tuple[str, str]:
    """Write two values of n + ik."""
    digits = _digits(model, data)

    def written(index: complex) -> str:
        if index.imag == 0:
            return f"{index.real:.{digits}g}"
        k_digits = digits if abs(index.imag) > index.real / 10 else 2
        sign = "+" if index.imag > 0 else "-"
        return f"{index.real:.{digits}g} {sign} {abs(index.imag):.{k_digits}g}i"

    return written(model), written(data)
