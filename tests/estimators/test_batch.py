import contextlib
import csv
import subprocess
import sys
import time
from pathlib import Path

import joblib
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from oracles import lorentz
from sklearn.pipeline import make_pipeline

from polefit_sk import Drude, PoleResidueModel, RationalSusceptibility, fit_many, search_materials
from polefit_sk._cli import main
from polefit_sk.batch import get_model, load_fits, save_fits
from polefit_sk.exceptions import FitWarning, ModelFileError
from polefit_sk.preprocessing import MaskNonFinite

ESTIMATOR = RationalSusceptibility(J_p=1)


@pytest.fixture
def wafer():
    omega = xr.DataArray(np.linspace(1, 5, 30), dims="omega", attrs={"units": "eV"})
    x, y = xr.DataArray([0, 1, 2], dims="x"), xr.DataArray([10.0, 20.0], dims="y")
    chi = lorentz(omega, y / 10, 2 + x / 2, 0.3).transpose("x", "omega", "y")
    chi[1, 7, 0] = np.nan
    return xr.Dataset({"chi": chi}, {"omega": omega, "x": x, "y": y}, {"source": "Wafer Å"})


@contextlib.contextmanager
def dask_on_loopback(workers, threads):
    dashboards = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    size = {"n_workers": workers, "threads_per_worker": threads, "processes": True}
    with (
        LocalCluster(host="127.0.0.1", protocol="tcp://", **size, **dashboards) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_one_bad_spectrum_is_recorded_and_the_rest_finish(wafer):
    with pytest.warns(FitWarning, match="Of 6 fits, 1 failed"):
        fits = fit_many(ESTIMATOR, wafer)
    assert fits.poles.dims == ("x", "y", "pole")
    assert "chi is NaN" in fits.status.sel(x=1, y=10).item()
    for name in ("poles", "amplitudes", "eps_inf", "error_2", "error_inf", "error_pointwise"):
        assert (fits[name].isnull() == (fits.status != "ok")).all()
    np.testing.assert_allclose(abs(fits.poles.sel(y=20, pole=0)), [2, 2.5, 3])
    assert get_model(fits, x=2, y=10) == ESTIMATOR.fit(wafer.sel(x=2, y=10)).model_
    with pytest.raises(ValueError, match="failed: chi is NaN"):
        get_model(fits, x=1, y=10)
    assert (fit_many(make_pipeline(MaskNonFinite(), ESTIMATOR), wafer).status == "ok").all()


@pytest.mark.must_warn("batch")
def test_serial_processes_and_dask_give_the_same_models(wafer):
    serial = fit_many(ESTIMATOR, wafer)
    xr.testing.assert_identical(fit_many(ESTIMATOR, wafer.chunk(x=1), n_jobs=2), serial)
    with dask_on_loopback(workers=2, threads=1) as client, joblib.parallel_config(backend="dask"):
        xr.testing.assert_identical(fit_many(ESTIMATOR, wafer, n_jobs=2), serial)
        assert any(client.run(lambda: "polefit_sk.batch" in sys.modules).values())


@pytest.mark.parametrize("backend", ["threading", "dask"])
@pytest.mark.must_warn("batch")
def test_each_spectrum_keeps_its_own_warnings_under_threads(backend):
    omega = np.linspace(1, 5, 40)
    exact, poor = lorentz(omega, 2, 3, 0.3), lorentz(omega, 2, 2, 0.1) + lorentz(omega, 2, 4, 0.1)
    spectra = {index: (omega, (exact, poor)[index % 2]) for index in range(24)}
    cluster = (
        dask_on_loopback(workers=1, threads=2) if backend == "dask" else contextlib.nullcontext()
    )
    with cluster, joblib.parallel_config(backend=backend):
        threaded = fit_many(ESTIMATOR, spectra, n_jobs=2)
    assert (threaded.warnings != "").values.tolist() == [False, True] * 12
    xr.testing.assert_identical(threaded, fit_many(ESTIMATOR, spectra))


@pytest.mark.parametrize(
    "keys", [[("Au", 300), ("Au", 77.5)], [Path("a/θ.csv"), Path("b.csv")], [1, "1"], [2**40, 3]]
)
@pytest.mark.must_warn("batch", "inaccurate")
def test_any_keys_are_fitted_and_saved(keys, gold, silicon, tmp_path):
    fits = fit_many(Drude(), dict(zip(keys, (gold, silicon), strict=True)))
    save_fits(fits, tmp_path / "fits.nc")
    loaded = load_fits(tmp_path / "fits.nc")
    assert loaded.spectrum.values.tolist() == keys
    assert get_model(loaded, spectrum=keys[0]) == Drude().fit(gold).model_


@pytest.mark.must_warn("batch")
@pytest.mark.filterwarnings("error::FutureWarning")
def test_any_dimensions_are_saved(wafer, tmp_path):
    for index, data in enumerate((wafer.rename(x="θ", y="T/K"), wafer.stack(site=("x", "y")))):
        save_fits(fits := fit_many(ESTIMATOR, data), path := tmp_path / f"{index}.nc")
        xr.testing.assert_identical(load_fits(path), fits)


@pytest.mark.must_warn("batch")
def test_results_survive_netcdf(wafer, gold, silicon, tmp_path):
    named = {"Å gold": gold, "silicon": (silicon.omega.values, silicon.chi.values), "bad": ([], [])}
    for index, data in enumerate((wafer, {"only bad": ([], [])}, named)):
        fits = fit_many(RationalSusceptibility(), data)
        save_fits(fits, path := tmp_path / f"{index}.nc")
        xr.testing.assert_identical(load_fits(path), fits)
    assert (
        get_model(load_fits(path), spectrum="Å gold") == RationalSusceptibility().fit(gold).model_
    )
    with pytest.raises(FileExistsError):
        save_fits(fits, path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ModelFileError, match="damaged"):
        load_fits(path)


@pytest.mark.parametrize("data", [{}, [1, 2]])
def test_data_without_spectra_are_refused(data):
    with pytest.raises(ValueError, match="spectra"):
        fit_many(Drude(), data)


def summary(folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_command_keeps_inputs_apart_and_names_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"a/film.csv": 2, "b/film.csv": 3, "=1+1.csv": 4, "007": 5}
    for name, n in names.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"nm,n\n500,{n}\n600,{n}\n")
    assert main(["batch", *names, "missing.csv", "-o", "out", "-j", "2"]) == 1
    *rows, failed = summary(tmp_path / "out")
    assert [row["source"] for row in rows] == ["a/film.csv", "b/film.csv", "'=1+1.csv", "'007"]
    models = [PoleResidueModel.load(tmp_path / "out" / row["model"]) for row in rows]
    assert [model.eps_inf for model in models] == pytest.approx([4, 9, 16, 25])
    assert "no file" in failed["status"]

    (tmp_path / "007").write_text("nm,n\n500,6\n")
    assert main(["batch", "007", "-o", "out"]) == 0
    assert float(summary(tmp_path / "out")[0]["eps_inf"]) == pytest.approx(36)


def test_a_killed_batch_resumes(tmp_path, capsys):
    keys = search_materials("main/Au/")[:30]
    arguments = ["batch", *keys, "--J-p", "3", "-o", str(tmp_path)]
    with subprocess.Popen([sys.executable, "-m", "polefit_sk", *arguments]) as process:
        while process.poll() is None and len(list(tmp_path.glob("*.json"))) < 3:
            time.sleep(0.005)
        process.kill()
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.json")}
    assert 3 <= len(finished) < len(keys)
    assert all(PoleResidueModel.load(path).is_passive for path in finished)

    assert main(arguments) == 0
    assert f"Resuming: {len(finished)} of 30" in capsys.readouterr().err
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert len(summary(tmp_path)) == len(list(tmp_path.iterdir())) - 1 == 30
