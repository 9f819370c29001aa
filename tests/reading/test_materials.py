"""Every table that is written reads back, and no two quantities or conditions are mixed."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from oracles import EV
from sklearn.base import clone

import polefit_sk as pf
from polefit_sk import PoleResidueModel, export, read_magnetic, read_spectrum
from polefit_sk._cli import main
from polefit_sk.exceptions import DataWarning, SpectrumFileError

pytestmark = pytest.mark.filterwarnings("error::polefit_sk.exceptions.DataWarning")


@pytest.fixture
def file(tmp_path):
    def write(content, name="table"):
        (path := tmp_path / name).write_text(content.replace(" / ", "\n") + "\n", encoding="utf-8")
        return path

    return write


def values(data):
    return (data.chi.values + 1).conj()


relaxing = st.builds(
    lambda eps_inf, debye: PoleResidueModel.from_terms(
        eps_inf, debye=debye, unit="GHz", band="1-20GHz"
    ),
    st.floats(1.1, 12),
    st.lists(st.tuples(st.floats(0.1, 50), st.floats(1e-12, 1e-9)), max_size=2),
)


@given(
    relaxing,
    st.none() | relaxing,
    st.sampled_from([{}, {"loss_tangent": True}, {"convention": "engineering"}, None]),
    st.sampled_from(["Hz", "GHz", "mm", "1/cm", "eV", "rad/s"]),
)
def test_every_table_that_is_written_reads_back(tmp_path_factory, epsilon, mu, layout, unit):
    path = tmp_path_factory.mktemp("table") / "table.txt"
    if layout is None:
        assume(mu is None)
        path.write_text(export.nk_table(epsilon, unit=unit, rows=9))
    else:
        material = {"epsilon": epsilon, "mu": mu} if mu else epsilon
        path.write_text(export.epsilon_table(material, unit=unit, rows=9, **layout))
    read = read_magnetic(path) if mu else {"epsilon": read_spectrum(path)}
    for data, model in zip(read.values(), (epsilon, mu), strict=False):
        np.testing.assert_allclose(data.chi + 1, model.epsilon(data.omega), rtol=1e-8)


@given(
    st.dictionaries(
        st.integers(4, 900),
        st.sets(st.integers(4000, 4030), min_size=1, max_size=6),
        min_size=2,
        max_size=4,
    ),
    st.sampled_from(["in turn", "by wavelength", "under their own headers", "named once"]),
)
def test_rows_under_different_conditions_never_share_a_spectrum(tmp_path_factory, grids, layout):
    rows = [(kelvin, row / 10) for kelvin, grid in grids.items() for row in sorted(grid)]
    if layout == "by wavelength":
        rows.sort(key=lambda row: row[1])
    lines, header = [], "T (K),Wavelength (nm),n,k"
    for (before, _), (kelvin, wavelength) in zip([(0, 0), *rows], rows, strict=False):
        if not before or (kelvin != before and layout == "under their own headers"):
            lines.append(header)
        cell = "" if kelvin == before and layout == "named once" else kelvin
        lines.append(f"{cell},{wavelength},{2 + kelvin / 1e6},0")
    (path := tmp_path_factory.mktemp("table") / "table.csv").write_text("\n".join(lines))

    with pytest.raises(SpectrumFileError, match=f"in {len(grids)} sweeps.*sweep=1"):
        read_spectrum(path)
    for number, kelvin in enumerate(dict.fromkeys(kelvin for kelvin, _ in rows), 1):
        data = read_spectrum(path, sweep=number)
        assert {*(1e4 * data.wavelength.values).round()} == grids[kelvin]
        np.testing.assert_allclose(values(data), (2 + kelvin / 1e6) ** 2, rtol=1e-12)


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("nm,n,k / 500,2,0 / 600,2,0 / 400,3,0 / 500,3,0 / 600,3,0", [600, 500]),
        ("nm,n,k / 400,2,0 / 500,2,0 / 400.1,3,0 / 500.1,3,0", [500, 400]),
        ("nm,n,k / 400,2,0.1 / 500,2,0.1 / 400,2,0.3 / 500,2,0.3", [500, 400]),
        ("nm,n / 50,2 / 60,2 / 70,2 / 80,2 / 75,3 / 65,3 / 55,3 / 45,3", [80, 70, 60, 50]),
        ("nm,n (300 K) / 400,2 / 500,2 / nm,n (77 K) / 600,3 / 700,3", [500, 400]),
    ],
)
def test_runs_of_the_axis_that_differ_are_sweeps(file, content, first):
    with pytest.raises(SpectrumFileError, match="sweep=1"):
        read_spectrum(file(content))
    data = read_spectrum(file(content), sweep=1)
    np.testing.assert_allclose(values(data).real, 4, rtol=0.01)
    assert 1000 * data.wavelength.values == pytest.approx(first)


@given(st.permutations(range(12)))
def test_rows_in_any_order_at_a_drifting_temperature_are_one_spectrum(tmp_path_factory, order):
    rows = [f"{400 + 30 * at},{2 + at / 10},{at / 20},{295 + at / 10}" for at in order]
    (path := tmp_path_factory.mktemp("table") / "table.csv").write_text(
        "\n".join(["nm,n,k,T (K)", *rows])
    )
    assert read_spectrum(path).omega.size == 12


def test_two_instruments_that_overlap_give_one_spectrum(file):
    rows = [f"{nm},2" for nm in range(400, 800, 50)] + [f"{nm},2.1" for nm in range(700, 1400, 100)]
    assert read_spectrum(file(" / ".join(["nm,n", *rows]))).omega.size == len(rows)


def test_of_two_contributions_and_their_total_the_total_is_advised(file):
    path = file("# Dielectric function / 1 9 2 / 2 8 3 / 1 -40 7 / 2 -9 1 / 1 -32 9 / 2 -2 4")
    with pytest.raises(SpectrumFileError, match=r"third is the sum.*sweep=3"):
        read_spectrum(path, unit="eV", columns="eps")
    assert values(read_spectrum(path, unit="eV", columns="eps", sweep=3)) == pytest.approx(
        [-32 + 9j, -2 + 4j]
    )


@pytest.mark.parametrize(
    ("content", "epsilon", "mu"),
    [
        (
            "Freq (GHz),Relative Permittivity,Dielectric Loss Tangent,Relative Permeability,"
            "Magnetic Loss Tangent / 2,12,0.02,2.0,0.5",
            12 + 0.24j,
            2 + 1j,
        ),
        ("GHz,eps',tan delta,mu',tan delta / 2,12,0.02,2,0.5", 12 + 0.24j, 2 + 1j),
        ("Frequency (GHz),n,k,mu1,mu2 / 1,6,0,4,0", 9, 4),
        ("Frequency (GHz),n,k,mu1,mu2 / 1,6,2,4,1", (6 + 2j) ** 2 / (4 + 1j), 4 + 1j),
        ("GHz,eps1,eps2,mu1,mu2 / 1,12,1,3,", 12 + 1j, 3),
        ("GHz,eps1,eps2 / 1,12,1 / GHz,mu1,mu2 / 1,3,2", 12 + 1j, 3 + 2j),
    ],
)
def test_a_magnetic_table_keeps_both_losses(file, content, epsilon, mu):
    read = read_magnetic(file(content))
    assert [values(part).item() for part in read.values()] == pytest.approx([epsilon, mu])
    with pytest.raises(SpectrumFileError, match="read_magnetic"):
        read_spectrum(file(content))


def test_a_magnetic_material_may_lie_in_two_files(file):
    real, loss = file("GHz,eps1,mu1 / 1,12,3", "real"), file("GHz,eps2,mu2 / 1,1,2", "loss")
    assert values(read_magnetic(real, k_path=loss)["mu"]) == pytest.approx([3 + 2j])


@pytest.mark.parametrize("headings", ["eps1,eps2,mu,density", "eps1,eps2,mu_a,mu_s"])
def test_what_is_no_permeability_is_passed_over(file, headings):
    row = "1,12,1,1,7" if "density" in headings else "1,12,1,5,7"
    assert values(read_spectrum(file(f"GHz,{headings} / {row}"))) == pytest.approx([12 + 1j])


def test_advice_on_columns_drops_no_permeability(file):
    path = file(
        "frequency (GHz),permeability_real,permeability_imag,"
        "permitivity_real,permitivity_imag / 1,3,2,12,1"
    )
    with pytest.raises(SpectrumFileError, match="eps1, eps2, mu1, mu2"):
        read_magnetic(path)
    assert values(read_magnetic(path, columns="frequency,mu1,mu2,eps1,eps2")["mu"]) == [3 + 2j]
    with pytest.raises(SpectrumFileError, match="columns='axis,eps1,eps2,skip,skip,mu1,mu2'"):
        read_magnetic(file("GHz,eps1,eps2,eps1,eps2,mu1,mu2 / 1,12,1,13,1,3,2"))


def test_an_empty_column_is_named(file):
    data = read_spectrum(file("wavelength_nm,n,k / 400,1.52, / 500,1.51,"))
    assert values(data) == pytest.approx([1.51**2, 1.52**2])
    assert data.attrs["unused"] == "the empty column 3 ('k')"


def test_an_impossible_permittivity_among_x_rays_is_warned_of(file):
    table = "f({}),e1,e2 / 1000000000,70,10 / 2000000000,68,12"
    with pytest.warns(
        DataWarning, match="no material has such an ε.*correct the unit in its heading"
    ):
        read_spectrum(file(table.format("GHz")))
    assert read_spectrum(file(table.format("Hz"))).omega[0] == pytest.approx(2e9 * np.pi)


@pytest.mark.parametrize("columns", [None, "n", "energy,n"])
@pytest.mark.parametrize("name", ["Reflectance", "Transmittance (%)", "absorbance", "%T"])
def test_a_raw_measurement_is_refused_by_name(file, name, columns):
    with pytest.raises(SpectrumFileError, match="is a measurement of a sample"):
        read_spectrum(file(f"Energy (eV),{name} / 1.66,0.18 / 1.70,0.25"), columns=columns)


def test_cst(file):
    rule = "-" * 70
    real, loss = (
        file(
            f"        Frequency/THz                Eps{primes}/real / {rule} /     0.01    {value}",
            name,
        )
        for primes, value, name in (("'", 2.6, "real"), ("''", 0.001, "loss"))
    )
    assert values(read_spectrum(real, k_path=loss)) == pytest.approx([2.6 + 0.001j])


@pytest.mark.parametrize(("scale", "electronvolts"), [("27.211384", 0.5), ("1.000000", 13.6057)])
def test_exciting(file, scale, electronvolts):
    data = read_spectrum(
        file(
            f"# Macroscopic dielectric function epsm / # Energy scale=   {scale} / # / "
            "#   Frequency   Re(epsm)   Im(epsm)   Re(epsm) form KKT / "
            "+0.5E+00 +0.69E+01 +0.2E+00 +0.7E+01"
        )
    )
    assert (data.omega.item() / EV, values(data).item()) == pytest.approx(
        (electronvolts, 6.9 + 0.2j), rel=1e-5
    )


def test_a_complex_conductivity_lacks_only_its_background(file):
    table = "Frequency (THz),Re sigma (S/m),Im sigma (S/m){} / 0.2,672,-128{}"
    with pytest.raises(SpectrumFileError, match="Add a column headed eps_inf"):
        read_spectrum(file(table.format("", "")))
    expected = 11.7 + 1j * (672 - 128j) / (0.4e12 * np.pi * 8.8541878188e-12)
    assert values(read_spectrum(file(table.format(",eps_inf", ",11.7")))) == pytest.approx(
        [expected]
    )


def test_each_site_of_a_map_can_be_chosen(file):
    path = file("Energy (eV)\tn: (-1,0)\tk: (-1,0)\tn: (0.1,0)\tk: (0.1,0) / 2\t2\t1\t3\t1")
    with pytest.raises(SpectrumFileError, match="columns='axis,n,k,skip,skip' for the first"):
        read_spectrum(path)
    assert values(read_spectrum(path, columns="axis,n,k,skip,skip")) == pytest.approx([3 + 4j])
    assert values(read_spectrum(path, columns="axis,skip,skip,n,k")) == pytest.approx([8 + 6j])


def test_a_file_is_parsed_once(file, monkeypatch):
    from polefit_sk._io import parse

    calls, split = [], parse.split_lines
    monkeypatch.setattr(parse, "split_lines", lambda lines: calls.append(lines) or split(lines))
    read_magnetic(file("GHz,eps1,eps2,mu1,mu2 / 1,12,1,3,2"))
    assert main(["export", str(file("nm,n_o,n_e / 500,2,3 / 600,2,3")), "--to", "getdp"]) == 0
    assert len(calls) == 2


@pytest.fixture
def ferrite():
    axis = {"frequency": np.linspace(2, 18, 17), "unit": "GHz"}
    relaxation = 1 / (1 - 1j * axis["frequency"] / 8)
    return {
        "epsilon": pf.make_spectrum(**axis, epsilon=9 + 5 * relaxation),
        "mu": pf.make_spectrum(**axis, mu=1.1 + 2 * relaxation),
    }


def test_a_permeability_is_never_written_as_a_permittivity(ferrite):
    fits = pf.fit_for("meep", ferrite)
    again = clone(fits["mu"]).fit(ferrite["mu"].omega, ferrite["mu"].chi.values)
    assert again.model_.poles == pytest.approx(fits["mu"].model_.poles)
    plain = pf.RationalSusceptibilityCV(J_p=[1]).fit(ferrite["mu"])
    for mu in (fits["mu"], pickle.loads(pickle.dumps(fits["mu"])), again, plain):
        for writer in (
            export.meep_source,
            export.nk_table,
            export.epsilon_table,
            export.expression,
        ):
            with pytest.raises(ValueError, match="This is a permeability"):
                writer(mu)
    assert "eps_inf" in export.pole_table(fits["mu"].model_)
    for swapped in ({"epsilon": each["mu"], "mu": each["epsilon"]} for each in (ferrite, fits)):
        with pytest.raises(ValueError, match="This is a permeability"):
            pf.fit_for("meep", swapped)
    with pytest.raises(ValueError, match="Some members are permeabilities"):
        pf.interpolate_spectra({0: ferrite["epsilon"], 1: ferrite["mu"]}, 0.5)


@pytest.mark.must_warn("inaccurate")
def test_a_negative_magnetic_loss_keeps_its_sign_in_every_form(ferrite):
    mu = ferrite["mu"].copy(data={"chi": ferrite["mu"].chi.values.conj()})
    for estimator in (pf.RationalSusceptibility(J_p=1), pf.RationalSusceptibilityCV(J_p=[1])):
        assert estimator.fit(mu).convention_ == "engineering"
        assert estimator.fit(mu.omega, mu.chi).convention_ == "engineering"


def test_the_command_says_that_two_sources_are_two_axes(capsys):
    assert (
        main(["export", "main/Au/Johnson", "main/Au/McPeak", "--band", "1-1.5um", "--to", "meep"])
        == 0
    )
    assert "taken for the ordinary and extraordinary axes" in capsys.readouterr().err


def test_a_saved_model_without_a_unit_is_refitted_in_the_unit_given(tmp_path, capsys):
    model = PoleResidueModel.from_terms(2, lorentz=[(1, 4, 0.3)], unit="eV", band="1-3eV")
    replace(model, unit=None).save(path := tmp_path / "model.json")
    assert main(f"export {path} --refit --omega-unit eV --to nk --table-unit eV".split()) == 0
    energy, n, k = np.loadtxt(capsys.readouterr().out.splitlines(), comments="%").T
    np.testing.assert_allclose([n, k], model.nk(energy), rtol=1e-4)


def test_a_band_that_was_meant_in_the_unit_of_the_terms_is_questioned():
    terms = {"eps_inf": 4.87, "lorentz": [(1.83, 1370, 5)], "unit": "cm-1"}
    with pytest.warns(DataWarning, match="band='1200-1800 1/cm'"):
        assert PoleResidueModel.from_terms(**terms, band=(1200, 1800)).band[1] == pytest.approx(
            1e4 / 1200
        )
    assert PoleResidueModel.from_terms(**terms, band="1200-1800 1/cm").band == pytest.approx(
        (1200, 1800)
    )
    assert PoleResidueModel.from_terms(**terms, band=(5, 9)).band[1] == pytest.approx(2000)
