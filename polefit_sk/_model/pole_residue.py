"""The fitted formula, as an immutable value."""

import json
import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polefit_sk._conventions.labels import check_label, label_of, unit_of
from polefit_sk._conventions.signs import doubts_of_side, nk_from_chi, switch_convention
from polefit_sk._conventions.units import (
    SPEED_OF_LIGHT,
    Unit,
    convert,
    has_unit,
    parse_band,
    parse_frequency_unit,
    parse_time_unit,
    parse_unit,
)
from polefit_sk._model import file, passivity, textbook
from polefit_sk._model.mirror import hermitian
from polefit_sk._model.report import Report
from polefit_sk._model.state_space import state_space
from polefit_sk._model.tidy3d_medium import medium_fields
from polefit_sk._model.yee import YeeGrid
from polefit_sk._model.zeros import finite_zeros
from polefit_sk._utils.arrays import bare, complex_vector, real_vector
from polefit_sk._utils.checks import check_integer, check_number
from polefit_sk._utils.diagnoses import emit
from polefit_sk._utils.files import write_atomically
from polefit_sk._utils.public import public
from polefit_sk._utils.text import html_table
from polefit_sk._utils.typing import Band, Complexes, FilePath, Floats
from polefit_sk.exceptions import DataWarning

_HIGHEST_DERIVATIVE = 100
_FS2_PER_MM = 1e-27  # s²/m


@public
@dataclass(frozen=True, eq=False)
class PoleResidueModel:
    """A susceptibility χ(ω) = ε∞ − 1 + Σ A/(ω − Ω), with time going as e^{+iωt}.

    Loss is Im χ < 0, and a causal pole has Im Ω ≥ 0.

    Parameters
    ----------
    poles, amplitudes : array-like of shape (n_poles,)
        Ω and A, in `unit`. Each (Ω, A) off the imaginary axis comes with its mirror image
        (−Ω̄, −Ā). They are stored by falling ``abs(A)``.
    eps_inf : float, default=1.0
        ε∞, the permittivity at infinite frequency.
    unit : str, optional
        Unit of ω, such as ``"rad/s"`` or ``"eV"``. None if it is not known.
    band : (float, float), optional
        Lowest and highest fitted ω, in `unit`.
    source, citation : str, optional
        Where the data came from.
    matched_grid : tuple, optional
        For a model from ``match_grid=``: the solver, that option's value, the side of the cells
        in µm, and cΔt/Δx. Such a model is not the material, but behaves like it on that grid.

    Examples
    --------
    >>> model = PoleResidueModel([2 + 0.1j, -2 + 0.1j], [-1, 1], eps_inf=2, unit="eV")
    >>> model.epsilon([1.0]).round(3)
    array([3.323-0.088j])
    >>> model.is_causal, model.is_passive
    (True, True)
    """

    poles: Complexes
    amplitudes: Complexes
    eps_inf: float = 1.0
    _: KW_ONLY
    unit: str | None = None
    band: tuple[float, float] | None = None
    source: str = ""
    citation: str = ""
    matched_grid: YeeGrid | None = None

    # It is no field, so that a changed copy does not claim the figures of its original.
    _report = Report()

    def __post_init__(self) -> None:
        store = partial(object.__setattr__, self)
        poles, amplitudes = hermitian(self.poles, self.amplitudes)
        store("poles", poles)
        store("amplitudes", amplitudes)
        store("eps_inf", check_number("eps_inf", self.eps_inf, -math.inf))
        if self.unit is not None:
            store("unit", parse_frequency_unit(self.unit).name)
        if self.band is not None:
            band = real_vector("band", self.band).tolist()
            if len(band) != 2 or not 0 <= band[0] <= band[1] < math.inf:
                raise ValueError(f"band must be the lowest and highest ω; got {self.band!r}.")
            store("band", tuple(band))
        if not (isinstance(self.source, str) and isinstance(self.citation, str)):
            raise ValueError("source and citation must be text.")
        if self.matched_grid is not None:
            store("matched_grid", YeeGrid.checked(self.matched_grid))

    def chi(
        self,
        omega: ArrayLike,
        *,
        unit: str | None = None,
        convention: str = "engineering",
        derivative: int = 0,
    ) -> Complexes:
        """Return the susceptibility.

        Parameters
        ----------
        omega : array-like
            Frequencies of any shape, real or complex, in the model's unit. A DataArray's
            ``units`` attribute is honoured.
        unit : str, optional
            Another unit for `omega`, which may be one of wavelength.
        convention : {"engineering", "physics"}, default="engineering"
            e^{+iωt} with loss Im χ < 0, or e^{−iωt} with loss Im χ > 0. A mode decays if
            Im ω > 0 in the first, and if Im ω < 0 in the second.
        derivative : int, default=0
            The order of an exact derivative by ω, which is in the model's unit whatever `unit` is.

        Returns
        -------
        ndarray of complex
            χ, in the shape of `omega`.

        Warns
        -----
        polefit_sk.exceptions.DataWarning
            For an imaginary ω on the side of the poles, which usually means the other convention.

        Examples
        --------
        >>> model = PoleResidueModel([2 + 0.1j, -2 + 0.1j], [-1, 1], unit="eV")
        >>> model.chi([1240], unit="nm", convention="physics").round(2)
        array([1.32+0.09j])
        """
        order = check_integer("derivative", derivative, 0, _HIGHEST_DERIVATIVE)
        points = switch_convention(self._own_omega(omega, unit), convention)
        if np.iscomplexobj(points) and self.poles.imag.any():
            emit(doubts_of_side(points, convention), DataWarning)
        total: Complexes = np.zeros(points.shape, dtype=complex)
        with np.errstate(divide="ignore", invalid="ignore"):  # on an undamped pole χ is infinite
            for pole, amplitude in zip(self.poles, self.amplitudes, strict=True):
                term = amplitude / (points - pole)
                for step in range(1, order + 1):
                    term = term * step / (pole - points)
                total += term
        return switch_convention(total if order else total + (self.eps_inf - 1), convention)

    def epsilon(
        self,
        omega: ArrayLike,
        *,
        unit: str | None = None,
        convention: str = "engineering",
        derivative: int = 0,
    ) -> Complexes:
        """Return the relative permittivity 1 + χ; the arguments are those of `chi`.

        Examples
        --------
        >>> PoleResidueModel([], [], eps_inf=2.25).epsilon([1.0])
        array([2.25+0.j])
        """
        chi = self.chi(omega, unit=unit, convention=convention, derivative=derivative)
        return chi if derivative else chi + 1

    def nk(self, omega: ArrayLike, *, unit: str | None = None) -> tuple[Floats, Floats]:
        """Return the arrays n and k, with k > 0 for loss; the arguments are those of `chi`.

        Examples
        --------
        >>> PoleResidueModel([], [], eps_inf=2.25).nk([1.0])
        (array([1.5]), array([0.]))
        """
        return nk_from_chi(self.chi(omega, unit=unit))

    def group_index(self, omega: ArrayLike, *, unit: str | None = None) -> Floats:
        """Return n + ω dn/dω at real frequencies; the arguments are those of `chi`.

        Examples
        --------
        >>> glass = PoleResidueModel.from_terms(lorentz=[(1.1, 13, 0)], unit="eV")
        >>> glass.group_index([800], unit="nm").round(4)
        array([1.4657])
        """
        omega, index, slope, _ = self._index_and_slopes(omega, unit)
        return (index + omega * slope).real

    def gvd(self, omega: ArrayLike, *, unit: str | None = None) -> Floats:
        """Return the group velocity dispersion d²k/dω² in fs²/mm, at real frequencies.

        The arguments are those of `chi`. The model must know its unit.

        Examples
        --------
        >>> glass = PoleResidueModel.from_terms(lorentz=[(1.1, 13, 0)], unit="eV")
        >>> glass.gvd([800], unit="nm").round(1)
        array([47.8])
        """
        rate = self._known_unit("give a GVD in fs²/mm").factor
        omega, _, slope, bend = self._index_and_slopes(omega, unit)
        return (2 * slope + omega * bend).real / (rate * SPEED_OF_LIGHT) / _FS2_PER_MM

    def _index_and_slopes(self, omega: ArrayLike, unit: str | None) -> tuple[Any, ...]:
        """Return ω in the model's unit, the complex index, and its first two derivatives."""
        omega = self._own_omega(omega, unit)
        if np.any(np.imag(omega)):
            raise ValueError("omega must be real. For a complex one, use chi with derivative=.")
        value, first, second = (self.epsilon(omega, derivative=order) for order in range(3))
        with np.errstate(divide="ignore", invalid="ignore"):  # the slopes are infinite at ε = 0
            index = np.sqrt(value)
            slope = first / (2 * index)
            return omega, index, slope, (second / 2 - slope**2) / index

    def zeros(self) -> Complexes:
        """Return the zeros of χ in the complex plane of ω, in the model's unit.

        Examples
        --------
        >>> PoleResidueModel([2, -2], [-1, 1], eps_inf=2).zeros().real.round(3)
        array([-2.828,  2.828])
        """
        return self.roots(1)

    def roots(self, epsilon: complex = 0, *, convention: str = "engineering") -> Complexes:
        """Return the complex frequencies at which the permittivity has some value.

        Parameters
        ----------
        epsilon : complex, default=0
            0 gives the longitudinal phonons and plasmons, and −2 the dipolar modes of a small
            sphere in air.
        convention : {"engineering", "physics"}, default="engineering"
            That of `epsilon` and of the result, as for `chi`.

        Returns
        -------
        ndarray of complex
            ω in the model's unit, by rising real part. Mirror images are included. Only those near
            the fitted band and near the real axis belong to the material.

        Examples
        --------
        >>> metal = PoleResidueModel.from_terms(drude=[(9, 0.1)], unit="eV")
        >>> metal.roots(-2, convention="physics").round(3)
        array([-5.196-0.05j,  5.196-0.05j])
        """
        value = complex_vector("epsilon", epsilon)
        if value.size != 1 or not np.isfinite(value[0]):
            raise ValueError(f"epsilon must be one finite number; got {epsilon!r}.")
        constant = self.eps_inf - switch_convention(value, convention)[0]
        found = finite_zeros(constant, self.amplitudes, self.poles)
        return np.sort(switch_convention(found, convention))

    def state_space(self) -> Any:
        """Return a real ``scipy.signal.StateSpace`` whose transfer function at s = iω is χ.

        Its input is E, its output is P/ε₀, and its states are the auxiliary fields of a modal or a
        time-domain code. The matrix A has a block of two states for each mirror pair, and one state
        for each pole on the imaginary axis. Time is in the unit of `impulse_response`.

        Examples
        --------
        >>> PoleResidueModel([2 + 0.1j, -2 + 0.1j], [-1, 1]).state_space().A
        array([[-0.1,  2. ],
               [-2. , -0.1]])
        """
        return state_space(self.eps_inf - 1, self.poles, self.amplitudes)

    def coefficients(self) -> tuple[Floats, Floats]:
        """Return the paper's P and Q, with χ = Σ Pₖ(iω)ᵏ / Σ Qₖ(iω)ᵏ and ω in the model's unit.

        Powers ascend and Q₀ = 1. With a pole at ω = 0 it is Q₁ that is 1.

        Examples
        --------
        >>> PoleResidueModel([2, -2], [-1, 1]).coefficients()
        (array([1., 0., 0.]), array([1.  , 0.  , 0.25]))
        """
        numerator, denominator = np.array([self.eps_inf - 1 + 0j]), np.array([1 + 0j])
        with np.errstate(over="ignore", invalid="ignore"):  # checked below
            for root, residue in zip(1j * self.poles, 1j * self.amplitudes, strict=True):
                # The term residue/(s − root) is gain/factor, where factor is a polynomial in s.
                if root:
                    factor, gain = [1, -1 / root], -residue / root
                else:
                    factor, gain = [0, 1], residue
                numerator = np.convolve(numerator, factor) + np.append(gain * denominator, 0)
                denominator = np.convolve(denominator, factor)
        if not (np.isfinite(numerator).all() and 1e-290 < abs(denominator[-1]) < 1e290):
            raise ValueError(
                "The coefficients leave the range of a float in this unit. "
                "Convert the model first, as in model.to_unit('eV').coefficients()."
            )
        return numerator.real + 0.0, denominator.real + 0.0  # adding 0.0 turns −0.0 into 0.0

    def impulse_response(self, t: ArrayLike) -> Floats:
        """Return χ(t) = Σ iA e^{iΩt}, without the instantaneous part (ε∞ − 1) δ(t).

        Parameters
        ----------
        t : array-like
            Times. A label such as ``"fs"``, on a DataArray or a quantity, is honoured. For bare
            numbers Ωt is in radians: seconds for rad/s, ħ/eV for eV, and ps/2π for THz.

        Returns
        -------
        ndarray of float
            In the model's unit. Zero before t = 0, unless the model is not causal.

        Examples
        --------
        >>> PoleResidueModel([1j], [-1j]).impulse_response([-1.0, 1.0]).round(3)
        array([0.   , 0.368])
        """
        label, t = label_of(t), np.asarray(bare(t), dtype=float)
        if label:
            t = t * parse_time_unit(label) * self._known_unit(f"convert {label}").factor
        total = np.zeros(t.shape)
        for pole, amplitude in zip(self.poles, self.amplitudes, strict=True):
            if pole.imag >= 0:
                during, sign = t >= 0, 1
            else:
                during, sign = t < 0, -1
            total[during] += sign * (1j * amplitude * np.exp(1j * pole * t[during])).real
        return total

    @property
    def is_causal(self) -> bool:
        """Whether every pole has Im Ω ≥ 0."""
        return bool(np.all(self.poles.imag >= 0))

    @cached_property
    def is_passive(self) -> bool:
        """Whether the model is causal and has gain at no frequency."""
        return self.is_causal and not self.gain_bands()

    def gain_bands(self) -> list[tuple[float, float]]:
        """Return the intervals of ω ≥ 0 that have gain, in the model's unit.

        They come from the zeros of Im χ and not from a grid, so none is too narrow or too far
        away to be found. An undamped pole of the wrong sign is an interval of no width.

        Examples
        --------
        >>> PoleResidueModel([2 + 0.1j, -2 + 0.1j], [1, -1]).gain_bands()
        [(0.0, inf)]
        """
        return passivity.gain_bands(self.poles, self.amplitudes)

    def to_unit(self, unit: str) -> "PoleResidueModel":
        """Return the same model with ω in another unit of frequency.

        Examples
        --------
        >>> PoleResidueModel([1j], [-1j], unit="eV").to_unit("Prad/s").poles.round(3)
        array([0.+1.519j])
        """
        factor = float(self._own_omega(1.0, parse_frequency_unit(unit).name))
        band = None if self.band is None else (self.band[0] / factor, self.band[1] / factor)
        poles, amplitudes = self.poles / factor, self.amplitudes / factor
        converted = replace(self, poles=poles, amplitudes=amplitudes, unit=unit, band=band)
        return with_report(converted, self._report)

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the model as versioned JSON, with the errors and the warnings of its fit.

        An interrupted write leaves no partial file.

        Parameters
        ----------
        path : path-like
            Where to write. A saved model that is already there is replaced.
        overwrite : bool, default=False
            Whether a file that holds something else may be replaced too.

        Examples
        --------
        >>> import tempfile
        >>> model = PoleResidueModel([1j], [-1j], unit="eV")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     model.save(f"{folder}/debye.json")
        ...     PoleResidueModel.load(f"{folder}/debye.json") == model
        True
        """
        taken = Path(path).is_file() and Path(path).stat().st_size > 0
        if taken and not overwrite and not file.is_model_file(path):
            raise FileExistsError(
                f"{path} exists and is not a saved model. Name another, or pass overwrite=True."
            )
        write_atomically(path, json.dumps(file.to_document(self), indent=2) + "\n")

    @classmethod
    def load(cls, path: FilePath) -> "PoleResidueModel":
        """Read a model that `save` wrote; see there for an example.

        Raises
        ------
        polefit_sk.exceptions.ModelFileError
            If the file is damaged, holds something else, or comes from a later release.
        """
        arguments, report = file.read(path)
        try:
            return with_report(cls(**arguments), report)
        except (ValueError, OverflowError) as error:
            raise file.damaged(path, str(error).rstrip(".")) from None

    @classmethod
    def from_tidy3d(cls, medium: Any) -> "PoleResidueModel":
        """Return the model, in rad/s, that equals a uniform, isotropic medium of Tidy3D.

        Parameters
        ----------
        medium : tidy3d.PoleResidue, Medium, Lorentz, Drude, Debye or Sellmeier
            Its ``frequency_range`` becomes the band.

        Examples
        --------
        >>> import tidy3d
        >>> gold = PoleResidueModel.from_tidy3d(tidy3d.material_library["Au"]["Olmon2012crystal"])
        >>> gold.nk(1.0, unit="um")[1].round(1)
        np.float64(6.4)
        """
        return cls(**medium_fields(medium))

    @classmethod
    def from_terms(
        cls,
        eps_inf: float = 1,
        drude: Iterable[tuple[float, float]] = (),
        lorentz: Iterable[tuple[float, float, float]] = (),
        debye: Iterable[tuple[float, float]] = (),
        conductivity: float = 0,
        *,
        unit: str,
        band: Band | None = None,
    ) -> "PoleResidueModel":
        """Return the model that has published parameters. Written for e^{−iωt}, it is::

            ε = ε∞ − Σ ωp²/(ω² + iγω) + Σ Δε ω₀²/(ω₀² − ω² − iγω) + Σ Δε/(1 − iωτ) + iσ/(ε₀ω)

        These are the formulas of `Drude`, `Lorentz` and `Debye`, so their ``parameters_`` can be
        typed back. An exporter writes the terms exactly. For a solver that lacks one of them,
        `fit_for` refits the model over its band.

        Parameters
        ----------
        eps_inf : float, default=1
            ε∞.
        drude : sequence of (float, float)
            Each term's ωp and γ, in `unit`.
        lorentz : sequence of (float, float, float)
            Each term's Δε, and its ω₀ and γ in `unit`.
        debye : sequence of (float, float)
            Each term's Δε, and its τ in seconds.
        conductivity : float, default=0
            σ, in S/m.
        unit : str
            Such as ``"eV"``, ``"rad/s"`` or ``"1/cm"``. In ``"THz"`` and other multiples of the
            hertz, all the frequencies are ω/2π, and so is γ.
        band : (float, float) or str, optional
            Where the parameters hold: wavelengths in µm, or a text such as ``"600-1600nm"``.

        Examples
        --------
        >>> gold = PoleResidueModel.from_terms(eps_inf=9.5, drude=[(8.95, 0.069)], unit="eV")
        >>> gold.epsilon([1.0], convention="physics").round(1)
        array([-70.2+5.5j])
        """
        own = parse_frequency_unit(unit)
        pairs = list(textbook.partial_fractions(drude, lorentz, debye, conductivity, own))
        poles, amplitudes = np.reshape(np.array(pairs, dtype=complex), (-1, 2)).T
        ends = None if band is None else tuple(own.from_omega(parse_band(band)))
        if band is not None and not has_unit(band):
            emit(textbook.doubts_of_band(poles, band, own), DataWarning)
        return cls(poles, amplitudes, eps_inf, unit=own.name, band=ends)

    def _known_unit(self, purpose: str) -> Unit:
        """Return the model's unit, or refuse a purpose that needs one."""
        if self.unit is None:
            raise ValueError(
                f"The model does not know its unit, so it cannot {purpose}. Fit a spectrum with "
                "units, or state it: dataclasses.replace(model, unit='eV')."
            )
        return parse_unit(self.unit)

    def _own_omega(self, omega: Any, unit: str | None) -> Any:
        """Convert frequencies to the model's unit, from `unit` or from their own label."""
        given = unit_of(omega)
        if unit is None:
            check_label(omega, self.unit)
        elif given in (None, parse_unit(unit)):
            given = parse_unit(unit)
        else:
            raise ValueError(f"unit={unit!r} contradicts the array's own label. Leave it out.")
        values = np.asarray(bare(omega))
        values = values.astype(complex if np.iscomplexobj(values) else float)
        if given is None or (self.unit is None and unit is None and not given.is_wavelength):
            return values
        return convert(values, given, self._known_unit(f"convert {given.name}"))

    def _repr_html_(self) -> str:
        unit = f" ({self.unit})" if self.unit else ""
        rows = [[f"pole Ω{unit}", f"amplitude A{unit}", "mirrored"]] + [
            [f"{pole:.5g}", f"{amplitude:.5g}", "yes" if pole.real else "no"]
            for pole, amplitude in zip(self.poles, self.amplitudes, strict=True)
            if pole.real >= 0
        ]
        band = "" if self.band is None else ", for ω from {:.4g} to {:.4g}".format(*self.band)
        verdict = "passive" if self.is_passive else "not passive"
        if not self.is_causal:
            verdict = "not causal"
        if self.matched_grid:
            verdict += f"; matched to {self.matched_grid}"
        caption = f"{self.source}: ε = {self.eps_inf:.5g} + Σ A/(ω − Ω){band}; {verdict}"
        return html_table(caption.lstrip(": "), rows)

    def _values(self) -> tuple[Any, ...]:
        terms = tuple(self.poles.tolist()), tuple(self.amplitudes.tolist())
        labels = self.unit, self.band, self.source, self.citation, self.matched_grid
        return *terms, self.eps_inf, *labels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PoleResidueModel) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickle through the constructor, or the arrays would come back writeable.
        arguments = {field.name: getattr(self, field.name) for field in fields(self)}
        if grid := arguments.pop("matched_grid"):  # a pickle names no private class
            arguments["matched_grid"] = tuple(grid)
        return partial(PoleResidueModel, **arguments), (), self._report.to_plain()

    def __setstate__(self, state: dict[str, Any]) -> None:
        with_report(self, Report.from_plain(state))


def with_report(model: PoleResidueModel, report: Report) -> PoleResidueModel:
    """Give a report to a model that has just been made, and return the model."""
    object.__setattr__(model, "_report", report)
    return model


def describe_gain(model: PoleResidueModel) -> str:
    """Say where a model has gain."""
    bands = ", ".join(f"{low:.4g} to {high:.4g}" for low, high in model.gain_bands())
    return f"gain for ω from {bands} {model.unit or ''}".rstrip()
