"""A name, a key, a path or a saved model as the source of a fit."""

import warnings

import numpy as np
import pytest
from released.record import BANDS, NAMES, key_of

from polefit_sk import export, fit_for, load_crystal, load_material
from polefit_sk._cli import main
from polefit_sk.exceptions import UnknownMaterialError


@pytest.mark.exhaustive
def test_names_give_models_that_rarely_warn():
    jobs = [(name, band) for name in NAMES for band in BANDS[::2] if key_of(name, band)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fits = [fit_for("meep", name, band=band) for name, band in jobs]
    assert len(jobs) > 2 * len(NAMES)
    assert len(caught) <= 5
    assert max(fit.accuracy_["index"] for fit in fits) < 0.05


def test_the_band_chooses_the_measurement():
    assert key_of("gold", "400-800nm") == key_of("Au", None) == "main/Au/Johnson"
    assert key_of("Gold", "3-5um") == "main/Au/Olmon-ev"
    assert key_of("water", None) != key_of("ice", None)
    assert load_material("gold", "1.5-1.6um").sizes["omega"] >= 2  # it has no row in this band
    # Silica's formula reaches 6.7 µm, but has no k.
    assert load_material("fused silica", "4-6um").chi.imag.min() < -1e-3
    with pytest.raises(UnknownMaterialError, match=r"Johnson covers .* Narrow the band"):
        load_material("cobalt", "8-12um")


def test_a_name_for_unlike_things_is_refused_with_its_keys():
    with pytest.raises(UnknownMaterialError, match=r"Choose one of main/\w+/\S+, main/"):
        fit_for("meep", "carbon")


@pytest.mark.parametrize("name", ["TiO2", "titania", "Al2O3", "alumina", "SiC", "glass"])
def test_a_name_with_several_forms_lists_them_and_each_works(name):
    with pytest.raises(UnknownMaterialError, match="several forms") as refusal:
        load_material(name)
    forms = str(refusal.value).partition("Name one of ")[2].rstrip(".").split(", ")
    assert 2 <= len({key_of(form, "500-650nm") for form in forms} - {None}) == len(forms) <= 3


@pytest.mark.parametrize(
    ("typed", "book"),
    [("SiN", "Si3N4"), ("ZrO2", "ZrO2"), ("SiO₂", "SiO2"), ("gaas", "GaAs"), ("LN", "LiNbO3")],
)
def test_formulas_and_short_forms(typed, book):
    assert key_of(typed, "1.5-1.6um").split("/")[1] == book


def test_letter_case_tells_two_materials_apart():
    assert key_of("TiN", None) == "main/TiN/Pfluger"
    assert key_of("tin", None) is key_of("CO", None) is None


def test_the_command_and_the_export_name_the_measurement_and_its_rivals(tmp_path, capsys):
    path = tmp_path / "gold.py"
    assert (
        main(
            [
                *["export", "gold", "--band", "400-800nm", "--to", "meep", "--verbose", "-o"],
                str(path),
            ]
        )
        == 0
    )
    for text in (path.read_text(), "".join(capsys.readouterr())):
        words = " ".join(text.replace("#", " ").split())
        assert "gold stands for main/Au/Johnson" in words
        assert "main/Au/McPeak differs by " in words


def test_a_crystals_name_is_its_ordinary_ray_and_names_the_other():
    crystal, alone = load_crystal("sapphire"), load_material("sapphire")
    assert crystal["x"].attrs["source"] == alone.attrs["source"] == "main/Al2O3/Malitson-o"
    assert f"{crystal['z'].attrs['source']} is the other" in alone.attrs["origin"]
    fits = fit_for("meep", "main/TiO2/Devore", band="500-800nm")
    assert fits["z"].model_.source == "main/TiO2/Devore-e"


def test_fit_for_takes_a_key_a_table_and_a_saved_model(tmp_path):
    band = "400-800nm"
    expected = fit_for("meep", load_material("main/Ag/McPeak"), band=band).model_
    assert fit_for("meep", "main/Ag/McPeak", band=band).model_ == expected
    (table := tmp_path / "silver.txt").write_text(export.nk_table(expected))
    expected.save(saved := tmp_path / "silver.json")
    omega = np.linspace(*expected.band, 9)
    for path in (table, str(table), saved):
        chi = fit_for("meep", path, band=band).model_.chi(omega)
        np.testing.assert_allclose(chi, expected.chi(omega), rtol=0.01)
    with pytest.raises(UnknownMaterialError, match="is no file"):
        fit_for("meep", tmp_path / "missing.csv")
