"""Compare optical weights with uniform weights, Tidy3D's fitter and Tidy3D's material library.

Needs the ``benchmarks`` extra. Tidy3D's figure is the better of its default weights and
``weights=(0.2, 1.8)``, which favours the loss. Our fits take the loss floor of `error_optical`.
"""

import argparse
import contextlib
import io
import timeit
import warnings

import numpy as np
import tidy3d
from scipy.stats import gmean
from spectra import OPTICAL
from tidy3d.plugins.dispersion import AdvancedFastFitterParam, FastDispersionFitter

from polefit_sk import PoleResidueModel, RationalSusceptibility, load_material
from polefit_sk.metrics import error_optical

# A material and variant of Tidy3D's library, and the table that it was fitted to.
CURATED = [
    ("Au", "JohnsonChristy1972", "main/Au/Johnson"),
    ("Cu", "JohnsonChristy1972", "main/Cu/Johnson"),
    ("Ag", "JohnsonChristy1972", "main/Ag/Johnson"),
    ("Au", "Olmon2012crystal", "main/Au/Olmon-sc"),
    ("Al", "Rakic1995", "main/Al/Rakic"),
    ("cSi", "Green2008", "main/Si/Green-2008"),
]


def percent(model, data):
    return 100 * error_optical(data.chi, model.chi(data.omega))


def ours(data, pairs, weighting):
    estimator = RationalSusceptibility(J_p=pairs, weighting=weighting)
    if weighting == "optical":
        estimator.set_params(loss_floor=1e-4)
    seconds = min(timeit.repeat(lambda: estimator.fit(data), number=1, repeat=3))
    return percent(estimator.model_, data), seconds


def with_tidy3d(data, pairs):
    index = np.sqrt(data.chi.values + 1).conj()
    fitter = FastDispersionFitter(
        wvl_um=data.wavelength.values, n_data=index.real, k_data=index.imag
    )
    settings = (AdvancedFastFitterParam(), AdvancedFastFitterParam(weights=(0.2, 1.8)))
    with contextlib.redirect_stdout(io.StringIO()):  # its progress bar
        media = [fitter.fit(max_num_poles=pairs, advanced_param=each)[0] for each in settings]
    return min(percent(PoleResidueModel.from_tidy3d(medium), data) for medium in media)


def against_fitter(quick):
    print("error_optical in %     pairs   optical  best known   uniform    Tidy3D  time ratio")
    ratios = []
    for case in OPTICAL:
        data = case.load()
        error, seconds = ours(data, case.J_p, "optical")
        uniform, uniform_seconds = ours(data, case.J_p, "uniform")
        slower = seconds / uniform_seconds
        theirs = np.nan if quick else with_tidy3d(data, case.J_p)
        ratios.append([theirs / error, slower])
        print(
            f"{case.key:22} {case.J_p:5} {error:9.3g} {case.best_known:11.3g} {uniform:9.3g} "
            f"{theirs:9.3g} {slower:11.2f}",
            flush=True,
        )
    error_ratio, time_ratio = gmean(ratios)
    print(f"In the geometric mean, Tidy3D's error is {error_ratio:.2g} times ours,")
    print(f"and an optical fit takes {time_ratio:.2f} times as long as a uniform one.")


def against_library():
    print("\nerror_optical in %     band (um)   pairs   optical   uniform   curated")
    for material, variant, key in CURATED:
        curated = PoleResidueModel.from_tidy3d(tidy3d.material_library[material][variant])
        low, high = curated.to_unit("1/um").band
        data = load_material(key, (1 / high, 1 / low))
        pairs = (curated.poles.size + 1) // 2
        optical, _ = ours(data, pairs, "optical")
        uniform, _ = ours(data, pairs, "uniform")
        print(
            f"{key:20} {1 / high:6.3g}-{1 / low:<6.3g} {pairs:6} {optical:9.3g} {uniform:9.3g} "
            f"{percent(curated, data):9.3g}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="without Tidy3D's fitter")
    tidy3d.config.logging.level = "ERROR"
    warnings.simplefilter("ignore")
    against_fitter(parser.parse_args().quick)
    against_library()
