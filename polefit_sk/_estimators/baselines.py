"""The textbook families, as restrictions on the sections of the one engine."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from polefit_sk._conventions.units import Unit, parse_unit
from polefit_sk._estimators.base import FittedByEngine, wants_lossless
from polefit_sk._fitting import (
    CRITICAL_POINT,
    DEBYE,
    DRUDE,
    LORENTZ,
    UNDAMPED,
    Errors,
    Fit,
    Kind,
    Outcome,
    Sections,
    Table,
    Task,
    Verdict,
)
from polefit_sk._spectrum.samples import Samples
from polefit_sk._utils.checks import check_choice, check_integer
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.options import MAX_PAIRS, ONLY_INIT
from polefit_sk._utils.public import public
from polefit_sk._utils.typing import Floats

_COUNTS = ("n_oscillators", "n_points", "n_terms")


@dataclass(**ONLY_INIT)
class _Family(FittedByEngine):
    """An optional Drude term, followed by terms of one kind."""

    def _kinds(self, table: Table) -> list[Kind]:
        raise NotImplementedError

    def _terms(self, kind: Kind, name: str, signed: Any = False, fewest: int = 1) -> list[Kind]:
        check_choice("signed", signed, (True, False))
        count = check_integer(name, getattr(self, name), fewest, MAX_PAIRS)
        if signed or not self.passive:
            kind = replace(kind, signed=True)
        return [kind] * count

    @property
    def parameters_std_(self) -> xr.Dataset:
        """Standard errors of `parameters_`; infinite for one on a bound or undetermined."""
        return self._shaped(self._parameter_errors(warn=True).std)

    @property
    def parameters_status_(self) -> xr.Dataset:
        """For each parameter: ``"ok"``, ``"fixed"``, ``"on a bound"`` or ``"undetermined"``."""
        return self._shaped(self._parameter_errors(warn=False).status).drop_attrs()

    def _parameter_errors(self, warn: bool) -> Errors:
        uncertainty, evidence = self._uncertainty(warn), self._evidence
        assert evidence is not None
        unit = None if self.model_.unit is None else parse_unit(self.model_.unit)

        def flat(sections: Sections) -> Floats:
            found = _parameters(evidence.fit, sections, unit).values()
            return np.concatenate([np.ravel(values) for _, values, _ in found])

        # The error of a phase is compared with π, and that of any other quantity with its value.
        sizes = [
            np.full(values.size, np.pi) if name == "phase" else np.abs(np.ravel(values))
            for name, values in self.parameters_.items()
        ]
        return uncertainty.of(flat, np.concatenate(sizes))

    def _shaped(self, flat: np.ndarray) -> xr.Dataset:
        ends = np.cumsum([values.size for values in self.parameters_.values()])
        parts = zip(self.parameters_.items(), np.split(flat, ends[:-1]), strict=True)
        return self.parameters_.copy(
            data={name: part.reshape(values.shape) for (name, values), part in parts}
        )

    def _task(self, table: Table) -> Task:
        return Task(self, (tuple(self._kinds(table)),))

    def _store_own(self, outcome: Outcome, samples: Samples, verdict: Verdict) -> None:
        assert isinstance(outcome.fit, Fit)
        self.parameters_ = xr.Dataset(_parameters(outcome.fit, outcome.fit.sections, samples.unit))

    @property
    def _size_option(self) -> str | None:
        return next((name for name in _COUNTS if hasattr(self, name)), None)

    def _caveats(self, samples: Samples, table: Table) -> Iterator[Diagnosis]:
        if table.omega[0] == 0 and self._kinds(table)[0] == DRUDE:
            yield Diagnosis(
                "static_row",
                "The Drude term has no strength, because it would be infinite on the row at "
                "ω = 0. Give that row weight 0.",
            )


def _parameters(fit: Fit, sections: Sections, unit: Unit | None) -> dict[str, Any]:
    """Return the textbook quantities of a fit's sections, or of slightly changed ones.

    The terms are sorted by the frequencies of the fit itself, so a change cannot reorder them.
    """
    model = sections.rescaled(fit.scale)
    kinds = fit.layout.kinds
    frequency = {"units": unit.name if unit else "unit of omega"}
    plain = {"units": "1"}
    found: dict[str, Any] = {"eps_inf": ((), fit.fixed_eps_inf or 1 + sections.constant, plain)}
    has_drude = not (kinds[0].has_w or kinds[0].has_b)
    first = 1 if has_drude else 0
    if has_drude:
        found["plasma_frequency"] = (), np.sqrt(model.a[0]), frequency
        found["drude_damping"] = (), model.gamma[0], frequency
    order = first + np.lexsort((fit.sections.gamma[first:], fit.sections.w2[first:]))
    a, b, gamma, w2 = (values[order] for values in (model.a, model.b, model.gamma, model.w2))
    kind = kinds[-1]
    if kind.underdamped:
        centre = np.sqrt(w2 - gamma**2 / 4)
        phasor = (a - b * (gamma / 2 + 1j * centre)) / (2 * centre**2)
        found["strength"] = "term", np.abs(phasor), plain
        found["phase"] = "term", np.angle(phasor), {"units": "rad"}
        found["resonance_frequency"] = "term", centre, frequency
        found["damping"] = "term", gamma / 2, frequency
    elif kind.has_w:
        found["strength"] = "term", a / w2, plain
        found["resonance_frequency"] = "term", np.sqrt(w2), frequency
        found["damping"] = "term", gamma, frequency
    elif kind.has_b:
        rate = unit.to_omega(gamma) if unit else gamma
        time = "s" if unit else "1/(unit of omega)"
        found["strength"] = "term", b / gamma, plain
        found["relaxation_time"] = "term", 1 / rate, {"units": time}
    return found


@public
@dataclass(**ONLY_INIT)
class Drude(_Family):
    """Free carriers: ε = ε∞ − ω_p²/(ω² + iγω), written for e^{−iωt}.

    The keyword parameters, the methods and the fitted attributes are those of
    `RationalSusceptibility`, without the ones about `J` and `J_p`.

    Attributes
    ----------
    parameters_ : xarray.Dataset
        ``eps_inf``, and ``plasma_frequency`` ω_p and ``drude_damping`` γ in the unit of X.
    parameters_std_ : xarray.Dataset
        Their standard errors, in the same shape and units. The error is infinite for a parameter
        that is on a bound, or that the data do not determine.
    parameters_status_ : xarray.Dataset
        For each: ``"ok"``, ``"fixed"``, ``"on a bound"`` or ``"undetermined"``.

    Examples
    --------
    >>> drude = Drude(eps_inf=1).fit([2.0], [-10.811 + 0.3126j])
    >>> round(float(drude.parameters_.plasma_frequency), 3)
    6.579
    """

    def _kinds(self, table: Table) -> list[Kind]:
        return [DRUDE]


@public
@dataclass(**ONLY_INIT)
class Lorentz(_Family):
    """Oscillators: ε = ε∞ + Σ Δε ω₀²/(ω₀² − ω² − iγω), written for e^{−iωt}.

    The other parameters, the methods and the fitted attributes are as for `Drude`.

    Parameters
    ----------
    n_oscillators : int, default=2
        Number of oscillators.
    signed : bool, default=False
        Let single strengths be negative while the sum stays passive. This is how a
        semiconductor is fitted accurately for Meep.
    lossless : {"auto", True, False}, default="auto"
        Use γ = 0, which is Sellmeier's formula and is passive only with positive strengths.
        ``"auto"``: when the data have no loss.

    Attributes
    ----------
    parameters_ : xarray.Dataset
        ``eps_inf``; over ``term``: ``strength`` Δε, and ``resonance_frequency`` ω₀ and
        ``damping`` γ in the unit of X.

    Examples
    --------
    >>> omega = np.linspace(1, 5, 40)
    >>> lorentz = Lorentz(1).fit(omega, 18 / (9 - omega**2 - 0.2j * omega))
    >>> lorentz.parameters_.strength.values.round(6)
    array([2.])
    """

    n_oscillators: int = 2
    signed: bool = False
    _: KW_ONLY
    lossless: bool | str = "auto"

    def _kinds(self, table: Table) -> list[Kind]:
        check_choice("lossless", self.lossless, ("auto", True, False))
        kinds = self._terms(LORENTZ, "n_oscillators", self.signed)
        if wants_lossless(self.lossless, table.chi):
            return self._terms(UNDAMPED, "n_oscillators")
        return kinds


@public
@dataclass(**ONLY_INIT)
class DrudeLorentz(_Family):
    """A `Drude` term plus `Lorentz` oscillators, with the ``parameters_`` of both.

    Parameters
    ----------
    n_oscillators : int, default=2
        Number of oscillators beside the Drude term.
    signed : bool, default=False
        Let single oscillator strengths be negative while the sum stays passive.

    Examples
    --------
    >>> from polefit_sk import load_material
    >>> round(100 * DrudeLorentz(2).fit(load_material("main/Au/Johnson")).error_2_, 1)
    2.8
    """

    n_oscillators: int = 2
    signed: bool = False

    def _kinds(self, table: Table) -> list[Kind]:
        return [DRUDE, *self._terms(LORENTZ, "n_oscillators", self.signed, fewest=0)]


@public
@dataclass(**ONLY_INIT)
class CriticalPoints(_Family):
    """Terms A Ω [e^{iφ}/(Ω − ω − iΓ) + e^{−iφ}/(Ω + ω + iΓ)], written for e^{−iωt}.

    This is the model of Etchegoin, Le Ru and Meyer, J. Chem. Phys. 125, 164705. The other
    parameters, the methods and the fitted attributes are as for `Drude`.

    Parameters
    ----------
    n_points : int, default=2
        Number of critical points.
    drude : bool, default=True
        Whether to add a Drude term.

    Attributes
    ----------
    parameters_ : xarray.Dataset
        Those of `Drude`; over ``term``: ``strength`` A, ``phase`` φ in radians, and
        ``resonance_frequency`` Ω and ``damping`` Γ in the unit of X.

    Examples
    --------
    >>> from polefit_sk import load_material
    >>> round(100 * CriticalPoints(2).fit(load_material("main/Au/Johnson")).error_2_, 1)
    1.0
    """

    n_points: int = 2
    drude: bool = True

    def _kinds(self, table: Table) -> list[Kind]:
        check_choice("drude", self.drude, (True, False))
        points = self._terms(CRITICAL_POINT, "n_points")
        return [DRUDE, *points] if self.drude else points


@public
@dataclass(**ONLY_INIT)
class Debye(_Family):
    """Relaxations: ε = ε∞ + Σ Δε/(1 − iωτ), written for e^{−iωt}.

    The other parameters, the methods and the fitted attributes are as for `Drude`.

    Parameters
    ----------
    n_terms : int, default=1
        Number of relaxations.

    Attributes
    ----------
    parameters_ : xarray.Dataset
        ``eps_inf``; over ``term``: ``strength`` Δε, and ``relaxation_time`` τ in seconds, or
        in the reciprocal of X's unit if that is not known.

    Examples
    --------
    >>> omega = np.geomspace(0.01, 10, 30)
    >>> Debye().fit(omega, 70 / (1 - 8j * omega)).parameters_.relaxation_time.values.round(6)
    array([8.])
    """

    n_terms: int = 1

    def _kinds(self, table: Table) -> list[Kind]:
        return self._terms(DEBYE, "n_terms")
