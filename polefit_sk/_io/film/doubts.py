"""What is known of a film, what is not, and which measurement would settle that."""

from collections.abc import Iterator

import numpy as np

from polefit_sk._conventions.units import MICROMETRE, span_text
from polefit_sk._fitting import Film, Substrate
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.text import figure_text
from polefit_sk._utils.typing import Band, Floats, Mask

# The user is warned beyond these relative spreads of the index and of the thickness.
_DOUBTFUL_INDEX = 0.075
_DOUBTFUL_THICKNESS = 0.1
# A stretch in which the sample is opaque is named beyond this spread, however short it is.
_DOUBTFUL_OPAQUE = 0.18
# A smooth film leaves less misfit than this in R and T, and an opaque one transmits less than this.
_MISFIT = 0.004
_OPAQUE = 0.005
# A level of T that is further from 1 than this is named.
_WRONG_LEVEL = 0.03
# Above this power of the substrate's index, fringes are deeper than a lower index could make them.
_DEEP = 1.25
_BLANK = "give the T of the bare substrate with blank=, which is 1 if the zero was taken on it"


def what_would_settle(
    values: Floats, thickness: float | None, transparent: Band | None, is_level_open: bool
) -> str:
    """Name the further measurements that would settle a film."""
    lacks_r, lacks_t = (np.isnan(each).all() for each in values)
    wanted = {
        _BLANK: is_level_open,
        "measure R too": lacks_r,
        "measure T too": lacks_t,
        "name a band in which the film has no loss with transparent=": not transparent
        and (lacks_r or lacks_t),
        "give the thickness with thickness=": thickness is None,
    }
    steps = [step for step, is_lacking in wanted.items() if is_lacking]
    return f"To settle it, {', or '.join(steps or ['measure a wider band, or another thickness'])}."


def doubts_of_level(film: Film, optics: Substrate, transparent: Band | None) -> Iterator[Diagnosis]:
    """Warn of a level of T that neither R nor deep fringes without loss have fixed."""
    is_deep = np.all(film.nk.real > optics.nk.real**_DEEP)
    if film.level is None or np.isfinite(film.predicted[0]).any() or (transparent and is_deep):
        return
    if abs(film.level - 1) > _WRONG_LEVEL:
        fact = f"T seems to read {film.level:.2f} times what it should"
    elif not transparent:
        fact = "Nothing fixes the level of T, so the film's loss may be an error of the level"
    else:
        return
    causes = "as from a dull back face or a zero on the substrate"
    yield Diagnosis("level", f"{fact}, {causes}. To settle it, {_BLANK}.")


def doubts_about(film: Film, omega: Floats, is_wanted: Mask, advice: str) -> Iterator[Diagnosis]:
    # A film that is taken to be transparent cannot follow the errors of the baseline.
    if film.misfit > _MISFIT * (2 if film.clear_from else 1):
        yield Diagnosis(
            "misfit",
            f"No smooth film fits these readings: {figure_text('power', film.misfit)} RMS remain "
            "beside the noise, so the index may be far off. The film may be rough, graded or "
            "layered, or have fringes too close for the rows. Check the substrate, the "
            "instrument's baseline, and any thickness= or transparent= that you gave.",
        )
    is_opaque = is_wanted & (film.predicted[1] < _OPAQUE)
    is_mostly_opaque = is_opaque.sum() > is_wanted.sum() / 3
    is_doubtful = is_mostly_opaque or _spread(film, is_wanted) > _DOUBTFUL_INDEX
    if _spread(film, is_opaque) > (_DOUBTFUL_INDEX if is_doubtful else _DOUBTFUL_OPAQUE):
        yield Diagnosis(
            "opaque",
            f"The sample is opaque from {span_text(*omega[is_opaque][[0, -1]])}, so the index "
            f"there is uncertain by {figure_text('index', _spread(film, is_opaque))}. Measure a "
            "thinner film, or keep to the rest with band=.",
        )
        is_wanted = is_wanted & ~is_opaque
    spread = _spread(film, is_wanted)
    if spread > _DOUBTFUL_INDEX or film.thickness_spread > _DOUBTFUL_THICKNESS * film.thickness:
        amount = figure_text("index", spread) if spread < 1 else "over 100 %"
        fact = f"Films that fit equally well differ by {amount} in the index"
        if film.rival:
            both = " and ".join(
                f"{1000 * each:.0f}" for each in sorted([film.thickness, film.rival])
            )
            fact += f", and thicknesses of {both} nm both fit"
        elif film.thickness_spread:
            fact += f" and by {1000 * film.thickness_spread:.0f} nm in the thickness"
        yield Diagnosis("undetermined", f"The readings do not determine the film. {fact}. {advice}")


def _spread(film: Film, rows: Mask) -> float:
    """Return the RMS spread of the index on some rows, as a fraction."""
    relative = np.abs(film.spread[rows]) / np.maximum(np.abs(film.nk[rows]), 1)
    return float(np.sqrt(np.mean(relative**2))) if rows.any() else 0.0


def summary_of(film: Film, substrate: str, is_given: bool, rows: Mask) -> str:
    thickness = f"{1000 * film.thickness:.4g}"
    thickness += " nm as given" if is_given else f" +- {1000 * film.thickness_spread:.2g} nm"
    summary = (
        f"The film has a thickness of {thickness}, on {substrate}. Its residual is "
        f"{figure_text('power', film.residual)}, and its index is known to "
        f"{figure_text('index', _spread(film, rows))}."
    )
    if film.level and abs(film.level - 1) > _WRONG_LEVEL:
        summary += f" T is taken to read {film.level:.2f} times what it should."
    if film.clear_from:
        summary += f" It is taken to have no loss beyond {1000 * film.clear_from:.0f} nm."
    places = " and ".join(span_text(float(MICROMETRE.to_omega(each))) for each in film.steps)
    return f"{summary} A step at {places} is taken for a change of detector." if places else summary
