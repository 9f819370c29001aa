"""What an export says of a face that runs into a perfectly matched layer (PML)."""

import numpy as np

from polefit_sk._conventions.units import VACUUM_PERMITTIVITY
from polefit_sk._fitting import Solver
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.terms import Terms
from polefit_sk._model.unwrap import report_of
from polefit_sk._utils.text import by_axis
from polefit_sk._utils.typing import Floats

# The waves on a face of the medium have faded within this many cells of its end.
_CELLS_BEFORE_PML = 4
# With a lower k on all of the band, light crosses many wavelengths.
_TRANSPARENT = 1e-3
_TAME = "This medium is tame: beside air or glass, a face of it can run into a plain PML."


def can_diverge_in_pml(terms: Terms) -> bool:
    """Say whether a medium has a resonance or free carriers, beside which ε′ can be negative."""
    return any(term.name != "overdamped Lorentz" for term in terms.oscillators)


def boundary_note(
    models: dict[str, PoleResidueModel], solver: Solver, omega: Floats, is_tame: bool
) -> str:
    """Say that a material is tame, transparent or unsafe, and what to do. ω is its band."""
    if is_tame:
        return _TAME
    risk = "a face of it that runs into a PML can diverge."
    remedy = f"Use {solver.stable_boundary}." if solver.stable_boundary else _twin(models, omega)
    if not omega.size or len(models) > 1:
        return f"This medium is not known to be safe: {risk} {remedy}"
    (model,) = models.values()
    if np.all(model.nk(omega)[1] < _TRANSPARENT):
        return f"This medium is transparent, so {risk} {remedy}"
    if not report_of(model).solver:
        return f"This medium is not tame: {risk} {remedy} Or fit it for the solver, with fit_for."
    other_band = "Or fit a band that ends further from where eps is near -1."
    if np.all(model.epsilon(omega).real > 1):
        other_band = ""
    return f"This medium could not be made safe on this band: {risk} {remedy} {other_band}".strip()


def _twin(models: dict[str, PoleResidueModel], omega: Floats) -> str:
    advice = f"End it {_CELLS_BEFORE_PML} cells before the PML, and go on with a plain material"
    if not omega.size:
        return f"{advice} of the same index."
    plain = {}
    for label, model in models.items():
        constant, conductivity = _plain_medium(model, float(np.median(omega)))
        plain[label] = f"{'mu' if label == 'mu' else 'eps'} = {constant:.5g}"
        if conductivity and label != "mu":
            plain[label] += f" and {conductivity:.3g} S/m"
    return f"{advice} that has {', '.join(plain.values()) if 'mu' in models else by_axis(plain)}."


def _plain_medium(model: PoleResidueModel, omega: float) -> tuple[float, float]:
    """Return ε and σ in S/m of a medium without resonances that is like a model at ω in rad/s.

    A metal becomes a conductor of the same |ε|.
    """
    epsilon = complex(model.epsilon(omega))
    if epsilon.real < 0:
        return 1.0, abs(epsilon) * omega * VACUUM_PERMITTIVITY
    return max(epsilon.real, 1.0), abs(epsilon.imag) * omega * VACUUM_PERMITTIVITY
