"""What ``polefit export`` makes of its sources: numbers, saved models in a scene, and slips."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from polefit_sk import PoleResidueModel, export, fit_for, make_spectrum
from polefit_sk._cli import main


def constant_of(source, name):
    return float(re.search(rf"{name} = mp.Medium\(\n +epsilon=([\d.]+)", source)[1])


def test_a_number_is_a_constant_index(polefit):
    for line in "1.9963", "1.9963 --band 1-2um":
        out, _ = polefit(f"export {line} --to meep --medium-only")
        assert constant_of(out, "medium") == pytest.approx(1.9963**2, rel=1e-9)
        assert "Susceptibility" not in out
    assert "at least 1" in polefit("export 0.5 --to meep", status=1).err
    assert "--band" in polefit("export 2 --to meep --resolution 20 --match-grid 2d", status=1).err


def test_a_number_is_matched_beside_the_other_media(polefit):
    grid = "--resolution 20 --match-grid 1d"
    out, _ = polefit(f"export core=1.9963 oxide=silica --band 1.5-1.6um {grid} --to meep")
    fit = fit_for("meep", 1.9963, band="1.5-1.6um", cell_size="50nm", match_grid="1d")
    assert constant_of(out, "core") == pytest.approx(fit.model_.eps_inf)
    # Yee's equation for a wave along an axis, at 1.55 µm.
    phase = np.pi * 0.05 / 1.55
    expected = (0.5 * np.sin(1.9963 * phase) / np.sin(0.5 * phase)) ** 2
    assert fit.model_.epsilon(1.55, unit="um").real == pytest.approx(expected, rel=1e-4)


def test_a_file_wins_over_a_number(polefit):
    Path("2").write_text("wavelength (um),n\n" + "\n".join(f"{x},1.5" for x in range(1, 9)))
    assert constant_of(polefit("export 2 --to meep").out, "medium") == pytest.approx(2.25)


def test_a_metal_for_hfss_is_led_to_its_conductivity(polefit):
    gold = PoleResidueModel.from_terms(1, drude=[(1.3e16, 5e13)], unit="rad/s", band="0.1-1THz")
    gold.save("gold.json")
    line = "export gold.json --to epsilon --rows 2"
    assert "Use --conductivity in place" in polefit(f"{line} --loss-tangent", status=1).err
    out, _ = polefit(f"{line} --conductivity")
    assert "sigma (S/m)" in out
    first = np.loadtxt(out.splitlines(), comments="%")[0]
    assert first == pytest.approx([1e11, -6.76e4, 2.99e7], rel=2e-3)
    for other in "--loss-tangent", "--sign engineering":
        polefit(f"{line} --conductivity {other}", status=1)
    assert "is for --to epsilon" in polefit("export gold.json --to nk --conductivity", status=1).err


@pytest.mark.filterwarnings("always::polefit_sk.exceptions.FitWarning")
def test_two_materials_without_names_are_led_to_a_scene(polefit):
    _, err = polefit("export Au SiO2 --band 600-900nm --to meep")
    advice = re.search(r"For a scene, write (.*)", " ".join(err.split()))[1].split()[:2]
    assert advice == ["Au=Au", "SiO2=SiO2"]
    assert "SiO2 = mp" in polefit(f"export {shlex.join(advice)} --band 600-900nm --to meep").out
    line = "export main/LiNbO3/Zelmon-o main/LiNbO3/Zelmon-e --band 1-2um --to meep"
    assert "different materials" not in polefit(line).err


def test_a_saved_model_in_a_scene_does_not_ignore_the_flags(polefit):
    fit_for("meep", "gold", band="600-900nm", cell_size="20nm").model_.save("au.json")
    scene = "export a=au.json b=silica --to meep"
    for flags in "--band 600-900nm --cell-size 50nm", "--resolution 30", "--band 400-900nm":
        assert "a: A saved model is exported as it is" in polefit(f"{scene} {flags}", status=1).err
    polefit(f"{scene} --band 650-900nm --resolution 50")
    polefit(f"{scene} --band 600-900nm --resolution 30 --refit")


def test_one_file_of_k_is_not_given_to_two_materials(polefit):
    rows = np.linspace(400, 800, 20)
    for name, column, value in ("n1", "n", 1.5), ("n2", "n", 2.0), ("k2", "k", 1e-3):
        Path(f"{name}.csv").write_text(f"nm,{column}\n" + "".join(f"{x},{value}\n" for x in rows))
    refusal = polefit("export glass=n1.csv film=n2.csv --k-path k2.csv --to meep", status=1).err
    assert "--to nk -o both.txt" in refusal
    polefit("export n2.csv --k-path k2.csv --to nk -o both.txt")
    assert "film = mp" in polefit("export glass=n1.csv film=both.txt --to meep").out


def test_a_saved_epsilon_and_mu_under_one_name_are_one_material(polefit):
    hertz = np.geomspace(1, 10, 30)
    parts = {
        name: make_spectrum(frequency=hertz, unit="GHz", epsilon=2 + 3 / (1 - 1j * hertz / rate))
        for name, rate in (("epsilon", 5), ("mu", 2))
    }
    for name, fit in fit_for("meep", parts).items():
        fit.model_.save(f"{name}.json")
    scene = "export a=epsilon.json a=mu.json b=1.5 --to meep --length-unit 1mm"
    assert "H_susceptibilities" in polefit(f"{scene} --medium-only").out
    assert "Leave --join out" in polefit(f"{scene} --join", status=1).err


def test_a_refusal_advises_the_flag_that_was_given(polefit):
    line = "export main/Si/Salzberg --band 1.5-1.6um --to meep --match-grid 2d --resolution"
    refusal = polefit(f"{line} 5", status=1).err
    assert "--cell-size" not in refusal
    polefit(f"{line} {re.search(r'--resolution ([0-9]+)', refusal)[1]}")


def test_gprmaxs_own_names_are_refused(polefit):
    soil = PoleResidueModel.from_terms(5, debye=[(10, 1e-9)], unit="GHz", band="0.1-1GHz")
    soil.save("soil.json")
    assert "my_gpr.json" in polefit("export soil.json --to gprmax -o gpr.json", status=1).err
    assert main(["export", "soil.json", "--to", "gprmax", "-o", "my_gpr.json"]) == 0
    for write in export.gprmax_material, export.gprmax3_commands:
        with pytest.raises(ValueError, match="own material 'pec'"):
            write(soil, "pec")
