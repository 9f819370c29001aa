"""A name, a key, a path or a saved model as the source of a fit."""

import warnings

import numpy as np
import pytest
from oracles import omega_of
from released.record import BANDS, NAMES, key_of

from polefit_sk import export, fit_for, load_crystal, load_material
from polefit_sk._cli import main
from polefit_sk.exceptions import UnknownMaterialError

# A wavelength in µm, and the index there, as handbooks and makers quote it.
TRANSPARENT = {
    "silicon": (1.55, 3.476),
    "germanium": (10, 4.004),
    "gallium arsenide": (1.55, 3.374),
    "indium phosphide": (1.55, 3.167),
    "gallium phosphide": (0.633, 3.31),
    "indium arsenide": (10, 3.42),
    "gallium nitride": (0.633, 2.38),
    "aluminium nitride": (0.633, 2.15),
    "cadmium telluride": (10.6, 2.674),
    "zinc selenide": (10.6, 2.403),
    "zinc sulfide": (10, 2.200),
    "silica": (0.5876, 1.4585),
    "quartz": (0.5893, 1.5443),
    "sapphire": (0.5876, 1.7682),
    "rutile": (0.5893, 2.613),
    "lithium niobate": (0.633, 2.286),
    "magnesia": (0.5893, 1.737),
    "magnesium fluoride": (0.5876, 1.3777),
    "calcium fluoride": (0.5876, 1.4338),
    "barium fluoride": (0.5876, 1.4744),
    "diamond": (0.5893, 2.417),
    "bk7": (0.5876, 1.5168),
    "window glass": (0.5893, 1.52),
    "water": (0.5893, 1.333),
    "ice": (0.5893, 1.309),
    "ethanol": (0.5893, 1.361),
    "pmma": (0.5893, 1.491),
    "polystyrene": (0.5893, 1.591),
    "polycarbonate": (0.5893, 1.585),
}
# These depend on how a film was made.
FILMS = {
    "silicon nitride": (0.633, 2.02),
    "hafnia": (0.55, 1.9),
    "tantala": (0.55, 2.15),
    "pdms": (0.5893, 1.41),
    "indium tin oxide": (0.55, 1.9),
    "amorphous silicon": (0.62, 4.23 + 0.46j),
}
METALS = {
    "gold": (0.653, 0.17 + 3.15j),
    "silver": (0.653, 0.14 + 4.15j),
    "copper": (0.653, 0.21 + 3.67j),
    "aluminium": (0.65, 1.47 + 7.79j),
    "platinum": (0.62, 2.30 + 4.07j),
    "palladium": (0.62, 1.75 + 4.21j),
    "nickel": (0.62, 1.92 + 3.65j),
    "chromium": (0.62, 3.48 + 4.36j),
    "titanium": (0.62, 2.11 + 2.88j),
    "tungsten": (0.62, 3.60 + 2.89j),
    "iron": (0.62, 2.85 + 3.36j),
    "cobalt": (0.62, 2.21 + 4.00j),
    "molybdenum": (0.62, 3.68 + 3.52j),
    "titanium nitride": (0.62, 1.33 + 2.14j),
}
HANDBOOK = TRANSPARENT | FILMS | METALS


@pytest.mark.ignores("band", "inaccurate")
@pytest.mark.parametrize("name", NAMES)
def test_a_name_gives_the_index_of_a_handbook(name):
    wavelength, expected = HANDBOOK[name]
    fit = fit_for("meep", name, band=(0.95 * wavelength, 1.05 * wavelength))
    n, k = fit.model_.nk(omega_of(wavelength))
    # The usual tables of these three are up to a quarter away from the handbook's value.
    of_metal = 0.3 if name.startswith(("chromium", "titanium")) else 0.16
    tolerance = 0.005 if name in TRANSPARENT else 0.025 if name in FILMS else of_metal
    assert n + 1j * k == pytest.approx(expected, rel=tolerance)


@pytest.mark.slow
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


@pytest.mark.parametrize("name", ["carbon", "alumina", "TiO2"])
def test_a_name_for_unlike_things_is_refused_with_the_choices(name):
    with pytest.raises(UnknownMaterialError, match=r"Choose one of main/\w+/\S+, main/"):
        fit_for("meep", name)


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
