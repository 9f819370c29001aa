"""Record what the installed release offers: ``python record.py`` writes a folder named after it.

`test_released.py` holds every later version to each such folder.
"""

import contextlib
import inspect
import io
import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import typer
import xarray as xr
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import polefit_sk as pf
from polefit_sk._cli import app, main
from polefit_sk._io.database import parse_entry
from polefit_sk._io.names import _TABLES
from polefit_sk.exceptions import UnknownMaterialError

GOLD = "main/Au/Johnson"
PROBES = np.linspace(1e15, 1e16, 7)  # rad/s
JSON_COMMANDS = (f"fit {GOLD} --J-p 2 --json", f"compare {GOLD} --J-p 1 --folds 0 --json")
NAMES = [names.split(", ")[0] for names in _TABLES["measurements"]]
BANDS = ("400-800nm", "700-1100nm", "1.5-1.6um", "250-400nm", "8-12um", "3-5um", "400-1600nm")


def key_of(name, band):
    """Return the measurement that a name stands for on a band, or None if there is none."""
    try:
        return parse_entry(name, band).request.source
    except UnknownMaterialError:
        return None


def public_objects():
    """Yield each public name with its object, and the members that our own classes define."""
    modules = [pf, *filter(inspect.ismodule, (getattr(pf, name) for name in dir(pf)))]
    for module in modules:
        for name in module.__all__:
            found = getattr(module, name)
            yield f"{module.__name__}.{name}", found
            for owner in getattr(found, "__mro__", ()):
                for member in vars(owner) if owner.__module__.startswith("polefit_sk") else ():
                    if not member.startswith(("_", "set_")):
                        yield f"{module.__name__}.{name}.{member}", getattr(found, member)


def parameters(function):
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}
    return {
        p.name: {
            "position": place if p.kind <= p.POSITIONAL_OR_KEYWORD else None,
            "default": None if p.default is p.empty else repr(p.default),
        }
        for place, p in enumerate(listed)
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    }


def choices(option, context):
    usage, _ = option.get_help_record(context) or ("", "")
    listed = re.search(r"[<\[](\S+\|\S+)[>\]]", usage)
    return listed[1].split("|") if listed else []


def flags():
    root = typer.main.get_command(app)
    return {
        f"{name} {flag}": {
            "default": None if option.required else repr(option.default),
            "choices": choices(option, typer.Context(command)),
        }
        for name, command in {"polefit": root, **root.commands}.items()
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
        if flag.startswith("-")
    }


def json_keys(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(line.split()) == 0
    document = json.loads(printed.getvalue())
    return sorted(document[0] if isinstance(document, list) else document)


def fitted_estimators():
    gold, rational = pf.load_material(GOLD), pf.RationalSusceptibility
    candidates = {"Drude": pf.Drude(), "published": pf.published.barchiesi_grosges_gold()}
    estimators = {
        "rational": rational(J_p=3),
        "solver": pf.SolverSusceptibility(solver="meep", band="500-1000nm"),
        "matched": pf.SolverSusceptibility(
            solver="meep", band="500-1000nm", cell_size="20nm", match_grid="2d"
        ),
        "held": pf.Drude(parameter_unit="eV", fixed={"drude_damping": 0.07}),
        "spectrum-search": pf.model_selection.SpectrumSearchCV(rational(), {"J_p": [1, 2]}),
        "paper": rational(8, 2, method="paper"),
        "cross-validated": pf.RationalSusceptibilityCV(J_p=[1, 2], cv=2),
        "pipeline": make_pipeline(pf.preprocessing.SelectBand("1-3eV"), rational(J_p=2)),
        "search": GridSearchCV(
            rational(),
            {"J_p": [1, 2]},
            scoring=pf.metrics.scorer_2,
            cv=pf.model_selection.InterleavedKFold(2),
        ),
        "comparison": pf.ModelComparison(candidates, cv=2),
        **{name: getattr(pf, name)() for name in ("Drude", "Lorentz", "DrudeLorentz", "Debye")},
        "CriticalPoints": pf.CriticalPoints(),
    }
    return {name: estimator.fit(gold.chi) for name, estimator in estimators.items()}


def attributes(estimator):
    return sorted(name for name in vars(estimator) if name[0] != "_" and name[-1] == "_")


def predictions(estimator):
    """Return real and imaginary parts in turn."""
    predictor = estimator if hasattr(estimator, "predict") else estimator.best_estimator_
    return predictor.predict(xr.DataArray(PROBES, attrs={"units": "rad/s"})).view(float).tolist()


def one_entry_a_line(part):
    if isinstance(part, list):
        return json.dumps(part)
    entries = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items()]
    return "{\n" + ",\n".join(entries) + "}"


def record(folder):
    folder.mkdir()
    fits = fitted_estimators()
    for name, fit in fits.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(fit))
    fits["rational"].model_.save(folder / "model.json")
    spectra = {"Å gold": pf.load_material(GOLD), "empty": ([], [])}
    batch = pf.fit_many(pf.RationalSusceptibility(J_p=3), spectra)
    pf.batch.save_fits(batch, folder / "fits.nc")
    fits["matched"].model_.save(folder / "matched.json")
    pf.batch.save_fits(pf.fit_many(fits["matched"], spectra), folder / "matched.nc")
    with contextlib.chdir(folder):
        main(["batch", GOLD, "--J-p", "2", "-o", "batch"])
    interface = {
        "names": {name: parameters(found) for name, found in public_objects()},
        "flags": flags(),
        "json": {line: json_keys(line) for line in JSON_COMMANDS},
        "attributes": {name: attributes(fit) for name, fit in fits.items()},
        "batch": sorted(batch),
        "materials": {name: [key_of(name, band) for band in (None, *BANDS)] for name in NAMES},
        "predictions": {name: predictions(fit) for name, fit in fits.items()},
    }
    sections = [
        f"{json.dumps(title)}: {one_entry_a_line(part)}" for title, part in interface.items()
    ]
    (folder / "interface.json").write_text("{" + ",\n".join(sections) + "}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(__file__).parent / pf.__version__)
