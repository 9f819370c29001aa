"""Read films whose R and T are computed from measured tables, with noise and an error of the gain.

python films.py           100 films of all kinds, drawn at random
python films.py --real    the same with the defects of real scans, and dielectrics of up to 6 µm
python films.py --time    the time of a film, over that of a default export's fit
"""

import argparse
import timeit
import warnings
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.interpolate import PchipInterpolator

from polefit_sk import fit_for, load_material, read_film
from polefit_sk.exceptions import DataWarning

NOISE, GAIN = 0.002, 0.003
DIELECTRICS = (
    "TiO2/Siefke Ta2O5/Gao Si3N4/Luke HfO2/Franta Al2O3/Boidin Nb2O5/Lemarchand TiO2/Sarkar"
)
SEMICONDUCTORS = "GaAs/Papatryfonos Si/Pierce Si/Green-2008 Ge/Nunley CdTe/Treharne As2S3/Synowicki"
METALS = "Au/Johnson Ag/McPeak Cu/McPeak Al/McPeak Cr/Johnson Ti/Johnson"
DEFECTS = "level", "over the blank", "noisy ends", "spike", "thick"
# For each kind of film: its tables, its thicknesses in nm, its readings, and what is given.
KINDS = {
    "dielectric": (DIELECTRICS, (100, 1000), "RT", ""),
    "dielectric, T": (DIELECTRICS, (100, 1000), "T", "transparent"),
    "semiconductor": (SEMICONDUCTORS, (30, 200), "RT", ""),
    "metal": (METALS, (10, 35), "RT", "thickness"),
    "T alone": (f"{DIELECTRICS} {SEMICONDUCTORS} {METALS}", (10, 600), "T", ""),
}


@cache
def table_of(key):
    """Return n + ik as a function of the wavelength in nm."""
    with warnings.catch_warnings(action="ignore"):
        data = load_material(key)
    rows, first = np.unique(1000 * data.wavelength.values, return_index=True)
    index = np.sqrt(data.chi.values[first] + 1)
    n, k = (PchipInterpolator(rows, part) for part in (index.real, np.maximum(-index.imag, 0)))
    return lambda nm: n(nm) + 1j * k(nm)


def powers(nm, index, thickness, substrate):
    """Return R and T from the film's characteristic matrix, on a substrate without loss."""
    phase = 2 * np.pi * index * thickness / nm

    def lit_from(first, last):
        electric = np.cos(phase) - 1j * last / index * np.sin(phase)
        magnetic = last * np.cos(phase) - 1j * index * np.sin(phase)
        total = first * electric + magnetic
        return abs((first * electric - magnetic) / total) ** 2, 4 * first * last / abs(total) ** 2

    (front, through), (back, _) = lit_from(1, substrate), lit_from(substrate, 1)
    rear = ((substrate - 1) / (substrate + 1)) ** 2
    inside = through / (1 - back * rear)
    return np.array([front + inside * rear * through, inside * (1 - rear)])


def measured(key, thickness, band=(400, 1000), rows=300, seed=0):
    """Return what a spectrophotometer reads of a film on silica."""
    nm, random = np.linspace(*band, rows), np.random.default_rng(seed)
    exact = powers(nm, table_of(key)(nm), thickness, table_of("main/SiO2/Malitson")(nm).real)
    gains = 1 + GAIN * random.choice([-1, 1], (2, 1))
    R, T = gains * exact + NOISE * random.standard_normal(exact.shape)
    return pd.DataFrame({"nm": nm, "R": R, "T": T})


class Result(NamedTuple):
    """The relative errors of the index, as an RMS, and of the thickness."""

    index: float
    thickness: float
    warnings: list[str]
    # The RMS of the stated error bars of the index, in the same terms.
    stated: float


def result_of(table, key, thickness, /, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        film = read_film(table, substrate="silica", **options)
    true = table_of(key)(1000 * film.wavelength.values)
    miss = (np.sqrt(film.chi.values + 1).conj() - true) / np.maximum(abs(true), 1)
    messages = [str(each.message) for each in caught]
    index, stated = (
        np.sqrt(np.mean(abs(each) ** 2))
        for each in (miss, np.hypot(film.n_std, film.k_std).values / np.maximum(abs(true), 1))
    )
    return Result(index, abs(film.thickness_nm / thickness - 1), messages, stated)


def spoiled(table, defect, random):
    """Return a scan with one defect of those that real ones have."""
    table, rows = table.copy(), len(table)
    if defect == "level":
        table["T"] *= random.uniform(0.7, 1)
    elif defect == "over the blank":
        table["T"] /= powers(table.nm, 1, 0, table_of("main/SiO2/Malitson")(table.nm).real)[1]
    elif defect == "noisy ends":
        ends = np.r_[: rows // 12, rows - rows // 12 : rows]
        table.iloc[ends, 1:] += 0.1 * random.standard_normal((ends.size, table.shape[1] - 1))
    elif defect == "spike":
        table.loc[random.integers(rows), "T"] += random.uniform(0.2, 1)
    return table


def drawn(seed, is_real=False):
    """Return the kind of a random film, and how well it is read."""
    kind, random = [*KINDS][seed % len(KINDS)], np.random.default_rng(seed)
    tables, thicknesses, readings, given = KINDS[kind]
    defect = DEFECTS[seed // len(KINDS) % len(DEFECTS)] if is_real else None
    if defect == "thick" and kind.startswith("dielectric"):
        thicknesses = 1500, 6000
    key = f"main/{random.choice(tables.split())}"
    thickness = np.exp(random.uniform(*np.log(thicknesses)))
    band = [(400, 1000), (350, 1100), (400, 1400), (450, 900)][random.integers(4)]
    rows = 1000 if thickness > 1000 else 300
    table = spoiled(measured(key, thickness, band, rows, seed)[["nm", *readings]], defect, random)
    hints = {"thickness": f"{thickness}nm", "transparent": f"600-{band[1]}nm"}
    try:
        return kind, result_of(table, key, thickness, **({given: hints[given]} if given else {}))
    except ValueError as refusal:  # an opaque film has no T to read
        return kind, Result(np.nan, np.nan, [str(refusal)], np.nan)


def accuracy(count, is_real):
    # The default backend cannot send a cached function of a script to its workers.
    films = Parallel(n_jobs=-1, backend="multiprocessing")(
        delayed(drawn)(seed, is_real) for seed in range(count)
    )
    kinds, results = zip(*films, strict=True)
    table = pd.DataFrame(results).assign(kind=kinds, warned=[bool(x.warnings) for x in results])
    errors = 100 * table.groupby("kind", sort=False)[["index", "thickness"]].agg(["median", "max"])
    print(f"Errors in %:\n{errors.round(2)}")
    worst = table[["index", "thickness"]].max(axis=1)
    print(f"{np.sum((worst > 0.1) & ~table.warned)} of {count} are over 10 % off in silence.")
    print(f"{table.warned[worst < 0.04].sum()} of {np.sum(worst < 0.04)} within 4 % are warned of.")
    ratios = table.stated / table["index"]
    print(
        f"The error bars hold {np.sum(ratios > 1)}, and are {ratios.median():.1f} times the miss."
    )


def times():
    def seconds(function):
        return min(timeit.repeat(function, number=1, repeat=3))

    export = seconds(partial(fit_for, "meep", load_material("gold"), band="400-800nm"))
    few, many = (
        seconds(
            partial(read_film, measured("main/TiO2/Siefke", 300, rows=rows), substrate="silica")
        )
        for rows in (500, 5000)
    )
    print(f"500 rows take {few:.2f} s, which is {few / export:.1f} times the fit of gold for Meep.")
    print(f"5,000 rows take {many / few:.1f} times as long as 500.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", action="store_true")
    parser.add_argument("--real", action="store_true")
    parser.add_argument("--count", type=int, default=100)
    arguments = parser.parse_args()
    times() if arguments.time else accuracy(arguments.count, arguments.real)
