import json
import os
import subprocess
import sys

import pytest

from polefit_sk import PoleResidueModel, RationalSusceptibility, load_material

GOLD = "main/Au/Johnson"


@pytest.mark.must_warn("inaccurate")
def test_fit_prints_the_papers_table(polefit):
    out = polefit(f"fit {GOLD} --method paper --J 8 --J-p 2").out
    for part in ("1e15 rad/s", "238.36", "-3.140", "error_2 = 3.012 %", "causal: yes", "Christy"):
        assert part in out


def test_flags_reach_the_estimator(polefit):
    out = polefit(
        f"fit {GOLD} --band 1-3eV --J-p 2 --norm inf --eps-inf 2 --json --save m.json"
    ).out
    fit = RationalSusceptibility(J_p=2, norm="inf", eps_inf=2).fit(load_material(GOLD, "1-3eV"))
    assert PoleResidueModel.load("m.json") == fit.model_
    assert json.loads(out, parse_constant=pytest.fail)["error_inf"] == fit.error_inf_


@pytest.mark.filterwarnings("default::polefit_sk.exceptions.FitWarning")
def test_a_file_is_a_source_and_warnings_go_to_standard_error(polefit, tmp_path):
    (tmp_path / "film.txt").write_text("275 2.92\n260 2.68\n255 2.33\n")
    out, err = polefit("fit film.txt --unit nm --columns n --json")
    assert json.loads(out)["source"] == "film.txt"
    assert err.startswith("warning: The index is off")


def test_compare_prints_and_draws(polefit, tmp_path):
    out = polefit(f"compare {GOLD} --J-p 2 --folds 2 --published gold --plot all.png").out
    assert "9.97" in next(line for line in out.splitlines() if "Barchiesi" in line)
    assert (tmp_path / "all.png").read_bytes().startswith(b"\x89PNG")
    results = json.loads(polefit(f"compare {GOLD} --folds 0 --json").out)
    assert sorted(result["rank"] for result in results) == [1, 2, 3, 4, 5, 6]


def test_compare_gives_every_family_the_same_budget(polefit):
    results = json.loads(polefit(f"compare {GOLD} --J-p 1 --folds 0 --json").out)
    assert [result["n_poles"] for result in results] == [2] * 6


def test_a_saved_model_is_exported(polefit, tmp_path):
    polefit(f"fit {GOLD} --J-p 2 --save m.json --plot fit.pdf")
    assert (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")
    assert "exp(-i omega t)" in polefit("export m.json --to poles --sign physics").out
    table = polefit(
        "export m.json --to nk --band 500-600nm --rows 2 --no-header --table-unit nm"
    ).out
    assert [line.split()[0] for line in table.splitlines()] == ["500", "600"]
    assert "as it is" in polefit("export m.json --to nk --J-p 3", status=1).err
    assert "saved model" in polefit("fit m.json", status=1).err


def test_nothing_is_overwritten_unasked(polefit, tmp_path):
    (path := tmp_path / "m.json").write_text("mine")
    assert "--force" in polefit(f"fit {GOLD} --save m.json", status=1).err
    assert path.read_text() == "mine"
    polefit(f"fit {GOLD} --save m.json --force")
    assert PoleResidueModel.load(path).source == GOLD


def test_search(polefit):
    assert polefit("search au johnson").out.startswith(f"{GOLD}  Johnson and Christy")
    assert "0.1879 to 1.937 um  49 rows  n and k" in polefit("search gold johnson --band 1-1.5").out


@pytest.mark.parametrize(
    ("line", "cause", "status"),
    [
        ("fit main/Au/Jonson", f"Did you mean {GOLD}", 1),
        ("fit nothing.csv", "no file", 1),
        ("fit .", "folder", 1),
        (f"fit {GOLD} --band 400-800", "in µm", 1),
        (f"fit {GOLD} --J 0", "J must be", 1),
        (f"fit {GOLD} --unit nm", "files only", 1),
        (f"fit {GOLD} --save no/m.json", "does not exist", 1),
        (f"fit {GOLD} --plot a.txt", ".png", 1),
        (f"fit {GOLD} --J many", "--J", 2),
        (f"fit {GOLD} --bogus", "--bogus", 2),
        (f"export {GOLD}", "--to", 2),
        (f"batch {GOLD} -o out --tol -1", "tol", 1),
        (f"compare {GOLD} --J-p 51", "from 1 to 50", 1),
        (f"fit {GOLD} --family drude --tol 0.1", "no use for --tol", 1),
        (f"fit {GOLD} --method paper --weighting optical", "needs --method refined", 1),
        ("fit carbon", "Choose one of main/C/", 1),
        ("search unobtainium", "No key", 1),
    ],
)
def test_a_mistake_gives_one_line(polefit, line, cause, status):
    out, err = polefit(line, status)
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from polefit_sk._cli import main; main(['--help']); main(['fit', '--help']);"
        "assert not {'sklearn', 'matplotlib', 'numpy', 'xarray'} & set(sys.modules)"
    )
    assert b"compare" in subprocess.check_output([sys.executable, "-c", script])


def test_an_ascii_console_is_no_obstacle():
    command = [sys.executable, "-m", "polefit_sk", "search", "AgBr"]
    assert b"Schr" in subprocess.check_output(
        command, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )


@pytest.mark.filterwarnings("default::polefit_sk.exceptions.FitWarning")
def test_a_wrong_loss_is_reported_with_the_flag_that_mends_it(polefit):
    out, err = polefit("fit main/Si/Green-2008 --band 0.3-1.1um")
    assert "error_optical = 3" in out
    assert (err.count("warning:"), "Use --weighting optical." in err) == (1, True)
    assert polefit("fit main/Si/Green-2008 --band 0.3-1.1um --weighting optical").err == ""


@pytest.mark.filterwarnings("default::polefit_sk.exceptions.FitWarning")
@pytest.mark.parametrize("source", [GOLD, "main/Ag/Johnson", "main/Si/Green-2008"])
def test_an_ordinary_export_has_optical_weights_and_no_warning(polefit, source):
    report = polefit(f"export {source} --to poles").err
    assert "optical weights" in report
    assert "warning" not in report


@pytest.mark.must_warn("inaccurate")
def test_the_papers_poles_can_still_be_exported(polefit):
    assert (
        "error_2 = 3.012"
        in polefit(f"export {GOLD} --to poles --method paper --J 8 --J-p 2 --verbose").err
    )


@pytest.mark.filterwarnings("default::polefit_sk.exceptions.DataWarning")
@pytest.mark.must_warn("inaccurate")
def test_no_warning_advises_a_flag_that_is_set(polefit):
    line = "fit main/GaP/Jellison --J-p 4"
    assert "with --mask-gain, or fit with --no-passive" in polefit(line).err
    assert "gain" not in polefit(f"{line} --mask-gain").err + polefit(f"{line} --no-passive").err


def test_a_family_prints_its_parameters_in_the_unit_asked_for(polefit):
    line = "fit main/Au/Rakic-LD --family drude-lorentz --terms 5 --weighting relative"
    assert "plasma_frequency (eV) = 7.872" in polefit(line).out
    found = json.loads(polefit(f"{line} --table-unit THz --json").out)["parameters"]
    assert found["plasma_frequency"]["unit"] == "THz"
    assert found["plasma_frequency"]["value"] == pytest.approx(9.03 * 0.76**0.5 * 241.799, rel=1e-3)


@pytest.mark.parametrize("family", ["lorentz", "drude-lorentz", "critical-points", "debye"])
@pytest.mark.ignores("inaccurate")
def test_a_budget_of_pairs_holds_for_every_family(polefit, family):
    found = json.loads(polefit(f"fit {GOLD} --family {family} --J-p 3 --json").out)["parameters"]
    assert len(found["strength"]["value"]) + ("plasma_frequency" in found) == 3
