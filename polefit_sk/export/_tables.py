"""Plain tables: n and k or ε for solvers that sample, and poles for users' own codes."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import chain

import numpy as np

from polefit_sk._conventions.signs import CONVENTIONS, switch_convention
from polefit_sk._conventions.units import RAD_PER_S, VACUUM_PERMITTIVITY, parse_band, parse_unit
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.sampling import gathered_frequencies
from polefit_sk._model.unwrap import Fitted, FittedMaterial, report_of
from polefit_sk._spectrum.band import no_data_in, overlap
from polefit_sk._spectrum.material import Material
from polefit_sk._utils.checks import check_choice, check_integer
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.text import as_comment, wrapped
from polefit_sk._utils.typing import Band, Floats
from polefit_sk.exceptions import FitWarning
from polefit_sk.export._prepare import matched_note, prepare, single

_TIME_FACTORS = {"engineering": "exp(+i omega t)", "physics": "exp(-i omega t)"}


def nk_table(
    model: Fitted,
    *,
    unit: str = "um",
    band: Band | None = None,
    rows: int = 500,
    header: bool = True,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return a smooth table of n and k, with k > 0 for loss, in three columns separated by tabs.

    Parameters
    ----------
    model : PoleResidueModel or fitted estimator
    unit : str, default="um"
        Unit of the first column, which ascends: a wavelength, frequency or energy.
    band : (float, float) or str, optional
        Wavelengths in µm, or a text such as ``"400-800nm"``. None: the fitted band.
    rows : int, default=500
        Number of rows. They gather at resonances, so that interpolation follows those.
    header : bool, default=True
        Start with ``%`` comment lines, as COMSOL takes them. False gives numbers only, as in
        Lumerical's sampled data.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Examples
    --------
    >>> glass = PoleResidueModel([], [], eps_inf=2.25, unit="eV")
    >>> print(nk_table(glass, band=(0.5, 1.0), rows=2))
    % wavelength (um)   n   k
    0.5   1.5   0
    1     1.5   0
    """
    Material.of(model)  # refuses a permeability, which has no n and k
    checked = prepare(single(model), omega_unit, allow_gain).to_unit(RAD_PER_S.name)
    return _sampled([checked], unit, band, rows, header, ["n", "k"], PoleResidueModel.nk)


def epsilon_table(
    model: FittedMaterial,
    *,
    loss_tangent: bool = False,
    conductivity: bool = False,
    convention: str = "physics",
    unit: str = "Hz",
    band: Band | None = None,
    rows: int = 500,
    header: bool = True,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return a smooth table of frequency, ε′ and the loss, in three columns separated by tabs.

    A magnetic material has two further columns, for μ. The parameters not listed here are those of
    `nk_table`.

    Parameters
    ----------
    model : PoleResidueModel or fitted estimator
    loss_tangent : bool, default=False
        Write tan δ = ε″/ε′, as HFSS takes it, and not ε″, as CST does.
    conductivity : bool, default=False
        Write σ = ωε₀ε″ in S/m, as HFSS takes the loss of a metal. The loss of μ stays μ″.
    convention : {"physics", "engineering"}, default="physics"
        ``"physics"`` writes a loss as positive, as CST and HFSS want it. ``"engineering"`` writes
        Im ε for e^{+iωt}, where a loss is negative, as COMSOL's partial fraction fit wants it.
    unit : str, default="Hz"
        Unit of the first column, which ascends.

    Examples
    --------
    >>> debye = PoleResidueModel([1j], [-2j], eps_inf=3, unit="GHz")
    >>> print(epsilon_table(debye, unit="GHz", band="1-2GHz", rows=2))
    % frequency (GHz)   eps'   eps''
    1   4     1
    2   3.4   0.8
    """
    check_choice("convention", convention, CONVENTIONS)
    if loss_tangent and conductivity:
        raise ValueError("loss_tangent= and conductivity= both state the loss. Keep one.")
    if (loss_tangent or conductivity) and convention != "physics":
        loss = "loss tangent" if loss_tangent else "conductivity"
        raise ValueError(f"A {loss} is positive for loss in either convention. Leave the sign out.")
    material = Material.of(model)
    sources = {"eps": single(material.axes.get("", model))}
    if material.mu is not None:
        sources["mu"] = material.mu
    models = [
        prepare(source, omega_unit, allow_gain).to_unit(RAD_PER_S.name)
        for source in sources.values()
    ]

    def columns(model: PoleResidueModel, omega: Floats) -> tuple[Floats, Floats]:
        values = model.epsilon(omega, convention=convention)
        if loss_tangent and np.any(values.real <= 0):
            raise ValueError(
                "ε′ or μ′ is not positive on all of the band, so tan δ cannot state the loss. "
                "Use conductivity=True in place of loss_tangent=."
            )
        loss = values.imag / values.real if loss_tangent else values.imag
        if conductivity and model is models[0]:
            loss = omega * VACUUM_PERMITTIVITY * loss
        return values.real, loss + 0.0  # adding 0.0 turns −0.0 into 0.0

    names = []
    for symbol in sources:
        if convention == "engineering":
            names += [f"Re {symbol}", f"Im {symbol}"]
        elif loss_tangent:
            names += [f"{symbol}'", "tan delta" if symbol == "eps" else "magnetic tan delta"]
        elif conductivity and symbol == "eps":
            names += ["eps'", "sigma (S/m)"]
        else:
            names += [f"{symbol}'", f"{symbol}''"]
    return _sampled(models, unit, band, rows, header, names, columns)


def _sampled(
    models: list[PoleResidueModel],
    unit: str,
    band: Band | None,
    rows: int,
    header: bool,
    names: list[str],
    columns: Callable[[PoleResidueModel, Floats], tuple[Floats, Floats]],
) -> str:
    """Return the table of two columns for each model, over a band or where all have data."""
    axis = parse_unit(unit)
    bands = [model.band for model in models if model.band]
    with_data = reduce(overlap, bands) if bands else None
    ends = with_data if band is None else parse_band(band)
    if ends is None or not 0 < ends[0] < ends[1] < np.inf:
        raise ValueError("The table needs a band of positive, finite wavelengths. Pass band=.")
    # The rows gather at the resonances of all the parts.
    together = PoleResidueModel(
        np.concatenate([model.poles for model in models]),
        np.concatenate([model.amplitudes for model in models]),
    )
    omega = gathered_frequencies(together, *ends, check_integer("rows", rows, 2, 1_000_000))
    values = [column for model in models for column in columns(model, omega)]
    table = np.column_stack([axis.from_omega(omega), *values])
    lines = ["\t".join(f"{x:.10g}" for x in row) for row in table[np.argsort(table[:, 0])]]
    beyond = list(no_data_in(ends, with_data or ends))
    emit(beyond, FitWarning, stacklevel=4)
    if header:
        credits = dict.fromkeys(_credits(model, "%", beyond) for model in models)
        lines[:0] = [*chain(*credits), "\t".join([f"% {axis.quantity} ({axis.name})", *names])]
    return "\n".join(lines) + "\n"


def pole_table(
    model: Fitted,
    convention: str = "engineering",
    *,
    unit: str | None = None,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return every pole and residue as CSV, under ``#`` lines with the formula and ε∞.

    Parameters
    ----------
    model : PoleResidueModel or fitted estimator
    convention : {"engineering", "physics"}, default="engineering"
        Time going as e^{+iωt} or as e^{−iωt}.
    unit : str, optional
        Unit of ω, the poles and the residues. None: the model's.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Returns
    -------
    str
        The table, which ``numpy.loadtxt(file, delimiter=",")`` reads.

    Examples
    --------
    >>> print(pole_table(PoleResidueModel([2j], [-1j], unit="eV"), "physics"))
    # epsilon(omega) = eps_inf + sum over all rows of residue / (omega - pole)
    # time dependence: exp(-i omega t)
    # unit of omega and of the poles and residues: eV
    # eps_inf = 1.0
    # pole_real,pole_imag,residue_real,residue_imag
    0.0,-2.0,0.0,1.0
    """
    model = prepare(single(model), omega_unit, allow_gain)
    if unit is not None:
        model = model.to_unit(unit)
    quantity = report_of(model).quantity
    terms = switch_convention(np.column_stack([model.poles, model.amplitudes]), convention)
    lines = [
        f"# {quantity}(omega) = eps_inf + sum over all rows of residue / (omega - pole)",
        f"# time dependence: {_TIME_FACTORS[convention]}",
        f"# unit of omega and of the poles and residues: {model.unit}",
        f"# eps_inf = {model.eps_inf!r}",
        *_credits(model, "#"),
        "# pole_real,pole_imag,residue_real,residue_imag",
        *(",".join(map(repr, row)) for row in (terms.view(float) + 0.0).tolist()),
    ]
    return "\n".join(lines) + "\n"


def _credits(
    model: PoleResidueModel, mark: str, further: Sequence[Diagnosis] = ()
) -> tuple[str, ...]:
    """Return comment lines with the origin of a model, and with its warnings."""
    report = report_of(model)
    warning = " ".join([report.warnings, *(message for _, message in further)])
    texts = {"source": model.source, "citation": model.citation, "warning": warning.strip()}
    texts["origin"] = report.origin
    if model.matched_grid:
        texts["matched grid"] = matched_note(model.matched_grid)
    notes = (f"{name}: {as_comment(text)}" for name, text in texts.items() if text)
    return tuple(line for note in notes for line in wrapped(note, mark))
