"""What a release offered still works, and what it saved still opens."""

import json
import pickle
import pkgutil
import shutil
from pathlib import Path

import numpy as np
import pytest
from released import record
from sklearn.base import clone

from polefit_sk import PoleResidueModel
from polefit_sk._cli import main
from polefit_sk._model.sampling import simulated_chi
from polefit_sk.batch import get_model, load_fits

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("released/*/interface.json"))
# Defaults that gave wrong results, as docs/upgrading.md says. The old values are still taken.
CORRECTED = {"export --weighting", "tol", "loss_floor"}
CORRECTED |= {f"{command} --tol" for command in ("fit", "export", "batch")}
CORRECTED |= {f"{command} --loss-floor" for command in ("fit", "export", "batch", "compare")}
# Pages that a name took where their numbers are wrong, as docs/upgrading.md says.
CONFINED = {"main/MgO/Synowicki", "main/Si3N4/Kischkat", "main/GaP/Khmelevskaia"}
CONFINED |= {f"main/{book}/Adachi" for book in ("InP", "InAs", "CdTe", "ZnSe")}
CONFINED |= {
    "main/C/Dore",
    "main/GaN/Kawashima",
    "main/ZnS/Ozaki",
    "main/ZnS/Querry",
    "main/Al2O3/Querry-o",
}
SAVED = {
    "rational": ("model.json", "fits.nc", None),
    "matched": ("matched.json", "matched.nc", ("Meep", "2d", 0.02, 0.5)),
}
pytestmark = [
    pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
]


@pytest.fixture
def released(folder):
    return json.loads((folder / "interface.json").read_text())


def test_names_keep_their_parameters_positions_and_defaults(released):
    for name, before in released["names"].items():
        now = record.parameters(pkgutil.resolve_name(name))
        for parameter, facts in before.items():
            for fact, value in facts.items():
                is_corrected = fact == "default" and parameter in CORRECTED
                assert is_corrected or value in (None, now[parameter][fact]), (name, parameter)
        assert all(now[added]["default"] for added in now.keys() - before), name


def test_flags_keep_their_defaults_and_choices(released):
    now = record.flags()
    for flag, before in released["flags"].items():
        assert before["default"] in (None, now[flag]["default"]) or flag in CORRECTED, flag
        assert set(before["choices"]) <= set(now[flag]["choices"]), flag
    commands = {flag.split()[0] for flag in released["flags"]}
    added = [flag for flag in now.keys() - released["flags"] if flag.split()[0] in commands]
    assert all(now[flag]["default"] for flag in added)


def test_a_name_and_a_band_keep_their_measurement(released):
    for name, keys in released.get("materials", {}).items():
        for band, key in zip((None, *record.BANDS), keys, strict=True):
            now = record.key_of(name, band)
            assert key in (None, now) or CONFINED & {*key.split(" + ")}, (name, band)


def test_json_keeps_its_keys(released):
    for line, keys in released["json"].items():
        assert set(keys) <= set(record.json_keys(line))


@pytest.mark.must_warn("inaccurate")
def test_fits_keep_their_attributes(released):
    fits = record.fitted_estimators()
    for name, attributes in released["attributes"].items():
        assert all(hasattr(fits[name], attribute) for attribute in attributes), name


# A fit for a solver chooses its own terms, and all that lies beyond its band. So a later release
# may choose others. On its fixed cells, the matched gold pays 38 % of its error for being tame.
FOR_A_SOLVER = "solver", "matched"


def index_error(fit, data):
    inside = data.where((data.wavelength > 0.5) & (data.wavelength < 1), drop=True)
    model = simulated_chi(fit.model_, inside.omega.values)
    return np.sqrt(np.mean(np.abs(np.sqrt((model + 1) / (inside.chi.values + 1)) - 1) ** 2))


@pytest.mark.must_warn("inaccurate")
@pytest.mark.ignores("unused")
def test_pickles_predict_the_same_and_can_be_refitted(folder, released, gold):
    for name, expected in released["predictions"].items():
        fit = pickle.loads((folder / f"{name}.pickle").read_bytes())
        np.testing.assert_allclose(record.predictions(fit), expected, rtol=1e-12)
        released_error = index_error(fit, gold) if name in FOR_A_SOLVER else None
        for again in (clone(fit), fit):
            again.fit(gold.chi)
            if name in FOR_A_SOLVER:
                assert index_error(again, gold) < 1.4 * released_error
            else:
                np.testing.assert_allclose(record.predictions(again), expected, rtol=1e-3)


def test_saved_models_and_fits_predict_the_same(folder, released):
    for name in released["predictions"].keys() & SAVED:
        model_file, batch_file, grid = SAVED[name]
        fits = load_fits(folder / batch_file)
        assert set(released["batch"]) <= set(fits)
        assert fits.status.sel(spectrum="empty").item().startswith("failed")
        models = PoleResidueModel.load(folder / model_file), get_model(fits, spectrum="Å gold")
        for model in models:
            predicted = model.chi(record.PROBES).view(float)
            np.testing.assert_allclose(predicted, released["predictions"][name], rtol=1e-12)
            assert model.matched_grid == grid


def test_a_saved_model_loses_nothing(folder, tmp_path):
    for path in filter(Path.exists, (folder / files[0] for files in SAVED.values())):
        PoleResidueModel.load(path).save(tmp_path / path.name)
        before, now = (json.loads(each.read_text()) for each in (path, tmp_path / path.name))
        changed = {key for key in before if before[key] != now[key]}
        assert changed <= {"format_version", "written_by"}


def test_a_batch_folder_resumes(folder, tmp_path, capsys):
    shutil.copytree(folder / "batch", tmp_path / "batch")
    assert main(["batch", record.GOLD, "--J-p", "2", "-o", str(tmp_path / "batch")]) == 0
    assert "Resuming: 1 of 1" in capsys.readouterr().err
