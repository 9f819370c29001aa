"""The textbook families, as restrictions on the sections of the one engine."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from polefit_sk._conventions.units import (
    VACUUM_PERMITTIVITY,
    convert,
    parse_frequency_unit,
    parse_unit,
)
from polefit_sk._estimators.base import FittedByEngine, wants_lossless
from polefit_sk._estimators.holds import read_holds
from polefit_sk._fitting import (
    CONDUCTIVITY,
    CRITICAL_POINT,
    DEBYE,
    DRUDE,
    FREQUENCIES,
    LORENTZ,
    UNDAMPED,
    Errors,
    Fit,
    Formula,
    Kind,
    Options,
    Outcome,
    Sections,
    Table,
    Task,
    Uncertainty,
)
from polefit_sk._spectrum.samples import Samples
from polefit_sk._utils.checks import check_choice, check_integer
from polefit_sk._utils.diagnoses import Diagnosis, quiet
from polefit_sk._utils.options import MAX_PAIRS, ONLY_INIT
from polefit_sk._utils.public import public
from polefit_sk._utils.typing import Floats

_COUNTS = ("n_oscillators", "n_points", "n_terms")


@dataclass(**ONLY_INIT)
class _Family(FittedByEngine):
    """An optional Drude term or conductivity, followed by terms of one kind."""

    _: KW_ONLY
    start: Mapping[str, Any] | None = None
    fixed: Mapping[str, Any] | None = None
    bounds: Mapping[str, Any] | None = None
    parameter_unit: str | None = None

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
        return self._shaped(self._parameter_errors(self._uncertainty()).std)

    @property
    def parameters_status_(self) -> xr.Dataset:
        """For each parameter: ``"ok"``, ``"fixed"``, ``"on a bound"`` or ``"undetermined"``."""
        errors = self._parameter_errors(self._uncertainty(warn=False))
        return self._shaped(errors.status).drop_attrs()

    @property
    def parameters_covariance_(self) -> xr.DataArray:
        """The covariance of those `parameters_` that are neither fixed nor on a bound."""
        uncertainty = self._uncertainty()
        with quiet():
            table = self.parameter_table()
        is_free = table.status.isin(["ok", "undetermined"]).to_numpy()
        table = table[is_free]
        labels = [f"{x.parameter}_{x.term}" if x.term else x.parameter for x in table.itertuples()]
        covariance = uncertainty.covariance(self._parameters_of)[np.ix_(is_free, is_free)]
        coords = {"row": labels, "column": labels, "unit": ("row", table.unit.tolist())}
        return xr.DataArray(covariance, coords, ("row", "column"))

    def parameter_table(self) -> pd.DataFrame:
        """Return the parameters as a table, which a notebook shows and ``to_csv`` saves.

        Its columns are ``parameter``, ``term``, ``value``, ``std``, ``unit`` and ``status``. Terms
        are counted from 1, and a parameter that belongs to none has 0.

        Examples
        --------
        >>> Drude(eps_inf=1).fit([2, 3], [-9 + 2j, -4 + 0.6j]).parameter_table().parameter.tolist()
        ['eps_inf', 'plasma_frequency', 'drude_damping']
        """
        errors = self._parameter_errors(self._uncertainty())
        rows = [
            (name, term + values.ndim, value, values.units)
            for name, values in self.parameters_.items()
            for term, value in enumerate(values.values.flat)
        ]
        names, terms, values, units = map(list, zip(*rows, strict=True))
        columns = {"parameter": names, "term": terms, "value": values, "std": errors.std}
        columns |= {"unit": units, "status": errors.status}
        return pd.DataFrame(columns)

    @property
    def _parameters_of(self) -> Callable[[Sections], Floats]:
        """The function from slightly changed sections to all the `parameters_` in one vector."""
        assert self._evidence is not None
        fit = self._evidence.fit
        # The unit is that of the fit, even if `parameter_unit` has been set to another since.
        units = {values.units for name, values in self.parameters_.items() if name in FREQUENCIES}
        unit = next(iter(units), None) if self.model_.unit else None
        factors = _units(Formula(fit.layout.kinds).names, self.model_.unit, unit)[0]
        return lambda sections: factors * _values(fit, sections)

    def _parameter_errors(self, uncertainty: Uncertainty) -> Errors:
        assert self._evidence is not None
        fit = self._evidence.fit
        names = Formula(fit.layout.kinds).names
        found = np.concatenate([np.ravel(values) for values in self.parameters_.values()])
        # The error of a phase is compared with π, and that of any other quantity with its value.
        sizes = np.where(names == "phase", np.pi, np.abs(found))
        std, status = uncertainty.of(self._parameters_of, sizes)
        if fit.is_fixed is not None and fit.is_bounded is not None:
            held = [fit.is_fixed, fit.is_bounded]
            std = np.select(held, [0, np.inf], std)
            status = np.select(held, ["fixed", "on a bound"], status)
        return Errors(std, status)

    def _shaped(self, flat: np.ndarray) -> xr.Dataset:
        ends = np.cumsum([values.size for values in self.parameters_.values()])
        parts = zip(self.parameters_.items(), np.split(flat, ends[:-1]), strict=True)
        return self.parameters_.copy(
            data={name: part.reshape(values.shape) for (name, values), part in parts}
        )

    def _task(self, table: Table) -> Task:
        kinds = tuple(self._kinds(table))
        factors, units = _units(Formula(kinds).names, table.unit, self.parameter_unit)
        holds = None
        if self.start or self.fixed or self.bounds:
            holds = read_holds(self, Formula(kinds), factors, units, table)
        return Task(table, Options.of(self), (kinds,), holds=holds)

    def _store_own(self, outcome: Outcome, samples: Samples) -> None:
        assert outcome.fit is not None
        formula = Formula(outcome.fit.layout.kinds)
        factors, units = _units(formula.names, samples.unit_name, self.parameter_unit)
        values = factors * _values(outcome.fit, outcome.fit.sections)
        shared = {
            name: ((), x, {"units": units[name]})
            for name, x in zip(formula.shared, values, strict=False)
        }
        terms = zip(formula.by_term, formula.terms(values), strict=True)
        self.parameters_ = xr.Dataset(
            {**shared, **{name: ("term", x, {"units": units[name]}) for name, x in terms}}
        )

    @property
    def _size_option(self) -> str | None:
        return next((name for name in _COUNTS if hasattr(self, name)), None)

    def _caveats(self, samples: Samples, table: Table) -> Iterator[Diagnosis]:
        if table.omega[0] == 0 and (kind := self._kinds(table)[0]) in (DRUDE, CONDUCTIVITY):
            term = "Drude term" if kind == DRUDE else "conductivity"
            yield Diagnosis(
                "static_row",
                f"The {term} has no strength, because it would be infinite on the row at "
                "ω = 0. Give that row weight 0.",
            )


def _values(fit: Fit, sections: Sections) -> Floats:
    """Return the textbook parameters of a fit's sections, or of slightly changed ones.

    The terms are sorted by the frequencies of the fit itself, so a change cannot reorder them.
    """
    formula = Formula(fit.layout.kinds)
    values = formula.values(sections.rescaled(fit.scale)) + fit.offsets
    values[0] = fit.fixed_eps_inf or values[0]
    if fit.is_fixed is None:  # the others are already in the order that the user wants
        first = len(sections) - formula.n_terms
        order = np.lexsort((fit.sections.gamma[first:], fit.sections.w2[first:]))
        formula.terms(values)[:] = formula.terms(values)[:, order]
    return values


def _units(names: np.ndarray, own: str | None, wanted: str | None) -> tuple[Floats, dict[str, str]]:
    """Return the factors from the unit of X to the units of the parameters, and their names."""
    units = dict.fromkeys(FREQUENCIES, (1.0, "unit of omega"))
    units |= {
        "relaxation_time": (1.0, "1/(unit of omega)"),
        "conductivity": (1.0, "eps0 x unit of omega"),
    }
    if own is None and wanted is not None:
        raise ValueError("parameter_unit= needs the unit of X. Build the data with make_spectrum.")
    if own is not None:
        source, target = parse_unit(own), parse_frequency_unit(wanted or own)
        rate = float(source.to_omega(1.0))
        units = dict.fromkeys(FREQUENCIES, (convert(np.ones(1), source, target)[0], target.name))
        units |= {
            "relaxation_time": (1 / rate, "s"),
            "conductivity": (rate * VACUUM_PERMITTIVITY, "S/m"),
        }
    found = {name: units.get(name, (1.0, "rad" if name == "phase" else "1")) for name in names}
    return np.array([found[name][0] for name in names]), {name: found[name][1] for name in found}


@public
@dataclass(**ONLY_INIT)
class Drude(_Family):
    """Free carriers: ε = ε∞ − ω_p²/(ω² + iγω), written for e^{−iωt}.

    The keyword parameters, the methods and the fitted attributes are those of
    `RationalSusceptibility`, without the ones about `J` and `J_p`, and with these.

    Parameters
    ----------
    start, fixed : mapping, optional
        Values to start from, and values to keep, under the names of ``parameters_``. Each is one
        number for all terms, or a list with one for each term, in which None is no entry. With a
        list, the terms keep its order. A fit with a start finds the best model near it.
        A value that is labelled with its unit, as those of ``parameters_`` are, keeps that unit.
    bounds : mapping, optional
        Likewise, with (lowest, highest) as an entry. None leaves an end open.
        A start or bounds for ``damping`` let a line be narrower than the rows are spaced.
    parameter_unit : str, optional
        The unit of the frequencies in those three and in ``parameters_``, such as ``"1/cm"``. By
        default it is the unit of X, which is rad/s for a spectrum.

    Attributes
    ----------
    parameters_ : xarray.Dataset
        ``eps_inf``, ``plasma_frequency`` ω_p and ``drude_damping`` γ.
    parameters_std_ : xarray.Dataset
        Their standard errors, in the same shape and units. The error is infinite for a parameter
        that is on a bound, or that the data do not determine.
    parameters_status_ : xarray.Dataset
        For each: ``"ok"``, ``"fixed"``, ``"on a bound"`` or ``"undetermined"``.
    parameters_covariance_ : xarray.DataArray
        Over ``row`` and ``column``, with labels such as ``"eps_inf"`` and ``"damping_2"``, in the
        same units. A parameter that is fixed or on a bound is left out.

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
        ``damping`` γ, which is the full width of the line at half its height.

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
        ``resonance_frequency`` Ω and ``damping`` Γ, which is a half width, unlike in `Lorentz`.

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
    """Relaxations: ε = ε∞ + Σ Δε/(1 − iωτ) + iσ/(ε₀ω), written for e^{−iωt}.

    The other parameters, the methods and the fitted attributes are as for `Drude`.

    Parameters
    ----------
    n_terms : int, default=1
        Number of relaxations.
    conductivity : bool, default=False
        Whether to add the term of σ.

    Attributes
    ----------
    parameters_ : xarray.Dataset
        ``eps_inf``; over ``term``: ``strength`` Δε, and ``relaxation_time`` τ in seconds, or
        in the reciprocal of X's unit if that is not known. With `conductivity`, also σ in S/m.

    Examples
    --------
    >>> omega = np.geomspace(0.01, 10, 30)
    >>> Debye().fit(omega, 70 / (1 - 8j * omega)).parameters_.relaxation_time.values.round(6)
    array([8.])
    """

    n_terms: int = 1
    conductivity: bool = False

    def _kinds(self, table: Table) -> list[Kind]:
        check_choice("conductivity", self.conductivity, (True, False))
        relaxations = self._terms(DEBYE, "n_terms")
        return [CONDUCTIVITY, *relaxations] if self.conductivity else relaxations
