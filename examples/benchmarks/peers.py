"""Run polefit_sk, Tidy3D, scikit-rf and scipy's AAA on the same spectra and pole budgets.

Needs the ``benchmarks`` extra. All run on one BLAS thread. A time is the median of three fits,
or of one where that takes over a second.
"""

import argparse
import contextlib
import io
import time
import warnings
from typing import NamedTuple

import numpy as np
import skrf
import tidy3d
from scipy.interpolate import AAA
from scipy.stats import gmean
from skrf.vectorFitting import VectorFitting
from spectra import CORPUS, PAPER
from threadpoolctl import threadpool_limits
from tidy3d.plugins.dispersion import FastDispersionFitter

from polefit_sk import PoleResidueModel, RationalSusceptibility
from polefit_sk.metrics import error_2

QUICK = [PAPER[0], PAPER[2], CORPUS[0], CORPUS[2]]


class Result(NamedTuple):
    error: float  # percent
    passive: bool
    eps_inf: float
    seconds: float


def ours(data, pairs):
    return RationalSusceptibility(J_p=pairs).fit(data)


def with_tidy3d(data, pairs):
    index = np.sqrt(data.chi.values + 1).conj()
    fitter = FastDispersionFitter(
        wvl_um=data.wavelength.values, n_data=index.real, k_data=index.imag
    )
    with contextlib.redirect_stdout(io.StringIO()):  # its progress bar
        return fitter.fit(max_num_poles=pairs)[0]


def with_scikit_rf(data, pairs):
    frequency = skrf.Frequency.from_f(data.omega.values / (2 * np.pi), unit="Hz")
    fitter = VectorFitting(skrf.Network(frequency=frequency, s=data.chi.values))
    fitter.vector_fit(n_poles_real=0, n_poles_cmplx=pairs, enforce_dc=False)
    return fitter


def with_aaa(data, pairs):
    omega, chi = data.omega.values / data.omega.values[-1], data.chi.values
    return AAA(np.append(omega, -omega), np.append(chi, chi.conj()), max_terms=2 * pairs + 1)


def from_laplace(poles, residues, eps_inf):
    """Return the model ε∞ + Σ r/(s − p), with s = iω."""
    return PoleResidueModel(-1j * np.asarray(poles), -1j * np.asarray(residues), eps_inf)


def evaluate(fit, data):
    """Return the prediction, the passivity and ε∞ of any fitter's result."""
    omega = data.omega.values
    if isinstance(fit, AAA):
        # Not Hermitian, so it is no PoleResidueModel, and only a grid can look for gain.
        grid = np.geomspace(1e-4 * omega[0] / omega[-1], 1e4, 100_000)
        passive = np.all(fit.poles().imag >= 0) and np.all(fit(grid).imag <= 0)
        return fit(omega / omega[-1]), passive, 1 + fit(1e12).real.item()
    if isinstance(fit, VectorFitting):
        pairs, residues = fit.poles.imag != 0, fit.residues[0]
        both = [np.append(values, values[pairs].conj()) for values in (fit.poles, residues)]
        model = from_laplace(*both, 1 + fit.constant_coeff[0])
        predicted = fit.get_model_response(0, 0, omega / (2 * np.pi))
    elif isinstance(fit, tidy3d.PoleResidue):
        terms = np.reshape(fit.poles, (-1, 2)).astype(complex)
        model = from_laplace(*np.vstack([terms, terms.conj()]).T, fit.eps_inf)
        predicted = fit.eps_model(omega / (2 * np.pi)).conj() - 1
    else:
        model, predicted = fit.model_, fit.predict(data)
    np.testing.assert_allclose(model.chi(omega), predicted, rtol=1e-6)
    return predicted, model.is_passive, model.eps_inf


def measure(fitter, case):
    data, times = case.load(), []
    while len(times) < 3 and sum(times) < 1:
        start = time.perf_counter()
        fit = fitter(data, case.J_p)
        times.append(time.perf_counter() - start)
    predicted, passive, eps_inf = evaluate(fit, data)
    return Result(100 * error_2(data.chi, predicted), passive, eps_inf, np.median(times))


FITTERS = {"polefit_sk": ours, "Tidy3D": with_tidy3d, "scikit-rf": with_scikit_rf, "AAA": with_aaa}


def summarise(title, cases, results):
    print(f"\n{title}: {len(cases)} spectra. Ratios are geometric means, against polefit_sk.")
    print("fitter      error ratio  lower error  passive  eps_inf>=1  time ratio  time (s)")
    own = Result(*np.array([results[case]["polefit_sk"] for case in cases]).T)
    for name in FITTERS:
        each = Result(*np.array([results[case][name] for case in cases]).T)
        print(
            f"{name:11} {gmean(each.error / own.error):11.2f} "
            f"{np.sum(1.005 * each.error < own.error):12} {each.passive.sum():8.0f} "
            f"{np.sum(each.eps_inf >= 1):11} {gmean(each.seconds / own.seconds):11.3g} "
            f"{gmean(each.seconds):9.3g}"
        )
    excess = own.error / [case.best_known for case in cases]
    worst = np.max(own.error / [case.tidy3d for case in cases])
    print(
        f"polefit_sk: {np.sum(excess <= 1.02)} within 2 % of the best known, at worst "
        f"{excess.max():.3f} times it, and at worst {worst:.3f} times Tidy3D's best setting"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="four short spectra")
    cases = QUICK if parser.parse_args().quick else PAPER + CORPUS
    tidy3d.config.logging.level = "ERROR"
    warnings.simplefilter("ignore")
    results = {}
    with threadpool_limits(1):
        for fitter in FITTERS.values():
            fitter(PAPER[0].load(), 1)  # so that no timing includes an import
        for case in cases:
            results[case] = {name: measure(fitter, case) for name, fitter in FITTERS.items()}
            print(f"{case.key}, {case.J_p} pairs, best known {case.best_known} %")
            for name, result in results[case].items():
                verdict = "passive" if result.passive else "GAIN"
                print(
                    f"  {name:11} {result.error:9.4g} %  {verdict:8}"
                    f"eps_inf {result.eps_inf:9.3g} {result.seconds:9.3g} s",
                    flush=True,
                )
    for title, chosen in (("paper", PAPER), ("corpus", CORPUS), ("all", cases)):
        summarise(title, [case for case in chosen if case in results], results)


if __name__ == "__main__":
    main()
