"""How well k and one value of n give back the n of the database's tables.

Only tables whose k is under a tenth of its peak at both ends are taken. n is given on the middle
row.
"""

import warnings

import numpy as np

from polefit_sk import load_material, make_spectrum, search_materials

INFRARED = "2.5-25um"


def error_of_n(data):
    """Return the RMS error of the index, or None if the table ends inside an absorption band."""
    true = np.sqrt(data.chi.values + 1).conj()
    k, middle = true.imag, true.size // 2
    if true.size < 50 or not k.max() > max(0.01, 10 * k[0], 10 * k[-1]):
        return None
    known = true.real[middle], float(data.wavelength[middle])
    found = make_spectrum(omega=data.omega.values, k=k, known_index=known)
    return np.sqrt(np.mean(abs(np.sqrt(found.chi.values + 1).conj() / true - 1) ** 2))


def report(title, spectra, goal):
    errors = np.array([error for data in spectra if (error := error_of_n(data)) is not None])
    print(
        f"{title}: {errors.size} tables, median {np.median(errors):.2%}, "
        f"{np.sum(errors <= goal)} within {goal:.1%}, worst {errors.max():.2%}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    entries = search_materials(details=True).to_dataframe().query("has_n and has_k and rows >= 50")
    report("whole tables", map(load_material, entries.index), 0.025)
    polymers = entries[entries.index.str.startswith("organic/poly") & (entries.longest > 10)]
    report("polymers in the infrared", (load_material(k, INFRARED) for k in polymers.index), 0.005)
