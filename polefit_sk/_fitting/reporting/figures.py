"""The judge's figures, and the words of a warning about them."""

import numpy as np

from polefit_sk._conventions.units import place_text
from polefit_sk._fitting.choosing.verdict import (
    FAR_OFF,
    THICKNESSES,
    Verdict,
    absorptance,
    reflectance,
)
from polefit_sk._model.figure import Figure, index_texts


def figure_of(verdict: Verdict, name: str) -> Figure:
    """Return the figure of one quantity."""
    miss = verdict.contrast if name == "contrast" else verdict.misses[name]
    assert miss is not None
    layer, row = miss.worst
    if name == "group_index":
        assert verdict.dispersion is not None
        omega, data = (float(each[row]) for each in verdict.dispersion[:2])
        return Figure(name, miss.rms, omega, data + float(miss.values[layer, row]), data)

    is_scatter, thickness = verdict.is_scatter(name), 0.0
    both = np.array([verdict.model[row], verdict.data[row]])
    if name == "reflectance":
        both = reflectance(both)
    elif name == "absorptance":
        both, thickness = absorptance(both)[layer], float(THICKNESSES[layer])
    elif name == "contrast":
        assert verdict.difference is not None
        name = "from_1" if verdict.difference[row] >= 0.99 * abs(both[1] - 1) else "variation"
    model, data = both.tolist()
    return Figure(name, miss.rms, float(verdict.omega[row]), model, data, is_scatter, thickness)


def misses_in_words(verdict: Verdict, names: list[str], unit: str | None) -> str:
    """Say how far some quantities are off, and where the first of them is worst."""
    first, *others = (figure_of(verdict, name).in_words(unit) for name in names)
    sentences = [f"The {first.name} is off by {first.typical} RMS. At worst, {first.worst}."]
    if names[0] in ("reflectance", "absorptance"):
        sentences.append(_stretch(verdict, names[0], unit))
    sentences += [f"The {other.name} is off by {other.typical} RMS." for other in others]
    return " ".join(sentences)


def _stretch(verdict: Verdict, name: str, unit: str | None) -> str:
    """Say how far the worst miss of a quantity reaches, and what the index is there."""
    miss = verdict.misses[name]
    layer, row = miss.worst
    sign = np.sign(miss.values[layer, row])
    is_near = sign * miss.values[layer] < min(FAR_OFF.power, miss.largest / 2)
    near = np.flatnonzero(is_near)
    # The stretch reaches from the worst row to the nearest accurate row on each side.
    first = near[near < row].max(initial=-1) + 1
    last = near[near > row].min(initial=is_near.size) - 1
    model, data = index_texts(verdict.model[row], verdict.data[row])
    sentence = f"The index there is {model}, where the data have {data}."
    if first == last:
        return sentence
    span = place_text(unit, verdict.omega[first], verdict.omega[last])
    return f"{sentence} The {name} is too {'high' if sign > 0 else 'low'} from {span}."
