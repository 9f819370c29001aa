import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.polynomial.polynomial import polyval
from oracles import is_exactly_passive
from scipy.integrate import simpson

from polefit_sk import PoleResidueModel, RationalSusceptibility
from polefit_sk.exceptions import ModelFileError


def mirrored(poles, amplitudes, eps_inf=1.0, **labels):
    poles, amplitudes = np.array(poles, complex), np.array(amplitudes, complex)
    off = poles.real != 0
    return PoleResidueModel(
        np.append(poles, -poles[off].conj()),
        np.append(amplitudes, -amplitudes[off].conj()),
        eps_inf,
        **labels,
    )


MODEL = mirrored([2 + 0.3j, 0.5j], [-1 - 0.1j, -2j], 2.5, unit="eV", band=(1, 3), source="Å")
OMEGA = np.linspace(0.1, 6, 30)


@st.composite
def models(draw):
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    count, decades = draw(st.integers(1, 4)), draw(st.sampled_from([0.5, 3, 8]))
    centre = 10 ** random.uniform(0, decades, count)
    width = centre * 10 ** random.uniform(-5, 0.5, count)
    amplitudes = -centre * 10 ** random.uniform(-3, 0, count)
    amplitudes = amplitudes * (1 + 1j * width / centre * random.uniform(-1, 2.5, count))
    return mirrored(centre + 1j * width, amplitudes)


@settings(max_examples=300)
@given(models())
def test_passivity_agrees_with_exact_arithmetic(model):
    assume(is_exactly_passive(model, slack=0) == is_exactly_passive(model))
    assert model.is_passive == is_exactly_passive(model)


def test_gain_too_narrow_for_any_grid_is_found():
    model = mirrored([1 + 0.5j, 700 + 1e-7j], [-1, 1e-9])
    ((low, high),) = model.gain_bands()
    assert low < 700 < high < low + 1e-3
    assert model.chi(700).imag > 0 > model.chi([low - 1e-6, high + 1e-6]).imag.max()


def test_gain_far_beyond_the_poles_is_found():
    ((low, high),) = mirrored([1 + 0.5j], [-1 + 1e-10j]).gain_bands()
    assert (low, high) == (pytest.approx(1e5, rel=1e-3), np.inf)


def test_an_undamped_pole_is_passive_by_its_sign():
    assert mirrored([2], [-1]).is_passive
    assert mirrored([2], [1]).gain_bands() == [(2, 2)]
    assert not mirrored([2], [-1 - 0.1j]).is_passive


def test_coefficients_give_the_same_function():
    for model in (MODEL, mirrored([0, 0.1j], [-3j, 3j])):
        P, Q = model.coefficients()
        np.testing.assert_allclose(
            polyval(1j * OMEGA, P) / polyval(1j * OMEGA, Q), model.chi(OMEGA)
        )
    assert MODEL.coefficients()[1][0] == 1


def test_coefficients_that_would_underflow_are_refused():
    model = mirrored(np.arange(1, 13) * 1e15 + 1e14j, [-1e15] * 12, unit="rad/s")
    with pytest.raises(ValueError, match="to_unit"):
        model.coefficients()


@pytest.mark.parametrize(
    ("model", "count"),
    [(MODEL, 3), (dataclasses.replace(MODEL, eps_inf=1), 2), (mirrored([2 + 0.1j], [-1]), 0)],
)
def test_zeros_are_all_the_zeros(model, count):
    assert model.zeros().size == count
    np.testing.assert_allclose(model.chi(model.zeros()), 0, atol=1e-12)


def test_the_impulse_response_transforms_to_chi():
    t = np.linspace(0, 100, 100_001)
    transform = simpson(MODEL.impulse_response(t) * np.exp(-1j * OMEGA[:, None] * t), x=t)
    np.testing.assert_allclose(transform + 1.5, MODEL.chi(OMEGA), rtol=1e-8)
    assert np.all(MODEL.impulse_response(-t[1:]) == 0)


def test_nk_squares_to_epsilon_with_positive_k():
    for model in (MODEL, mirrored([0.01], [-500])):
        n, k = model.nk(OMEGA)
        np.testing.assert_allclose((n + 1j * k) ** 2, model.epsilon(OMEGA, convention="physics"))
        assert min(n.min(), k.min()) >= 0


def test_a_model_is_an_immutable_value():
    copy = pickle.loads(pickle.dumps(MODEL))
    assert (copy, hash(copy)) == (MODEL, hash(MODEL))
    with pytest.raises(dataclasses.FrozenInstanceError):
        copy.eps_inf = 1
    with pytest.raises(ValueError, match="read-only"):
        copy.poles[0] = 0


def test_a_pole_without_its_image_is_refused():
    with pytest.raises(ValueError, match="mirror image"):
        PoleResidueModel([2 + 1j], [1])


def test_a_model_without_a_unit_does_not_guess_one():
    with pytest.raises(ValueError, match="does not know its unit"):
        mirrored([2], [-1]).to_unit("eV")


def test_a_saved_fit_predicts_identically(gold, tmp_path):
    model = RationalSusceptibility(J_p=4).fit(gold).model_
    model.save(tmp_path / "gold.json")
    loaded = PoleResidueModel.load(tmp_path / "gold.json")
    assert loaded == model
    np.testing.assert_array_equal(loaded.chi(gold.omega), model.chi(gold.omega))


def test_format_version_1_opens():
    assert PoleResidueModel.load(Path(__file__).parent / "data" / "model_v1.json") == MODEL


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    MODEL.save(path := tmp_path / "model.json")

    def full_disk(_):
        raise OSError("no space left")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        mirrored([2], [-1]).save(path)
    assert PoleResidueModel.load(path) == MODEL
    assert list(tmp_path.iterdir()) == [path]


def test_save_does_not_replace_other_files(tmp_path):
    (path := tmp_path / "data.csv").write_text("wl,n\n1,2\n")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        MODEL.save(path)
    MODEL.save(path, overwrite=True)
    assert PoleResidueModel.load(path) == MODEL


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 4}, "newer.*Upgrade"),
        ({"format_version": 2}, "matched_grid lacks"),
        ({"format_version": "1"}, "damaged"),
        ({"format": "other"}, "not a saved model"),
        ({"poles": [[2, 0.3]]}, "damaged"),
        ({"poles": [[0, 0.5], [2, 0.3], [-2, 0.4]]}, "mirror image"),
        ({"amplitudes": "none"}, "pairs"),
        ({"eps_inf": None}, "eps_inf"),
        ({"unit": "nm"}, "wavelength"),
        ({"band": [3]}, "band"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, change, cause):
    MODEL.save(path := tmp_path / "model.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ModelFileError, match=cause):
        PoleResidueModel.load(path)


def test_a_cut_file_is_refused(tmp_path):
    MODEL.save(path := tmp_path / "model.json")
    content = path.read_bytes()
    for length in range(0, len(content) - 2, 37):
        path.write_bytes(content[:length])
        with pytest.raises(ModelFileError, match="damaged"):
            PoleResidueModel.load(path)
