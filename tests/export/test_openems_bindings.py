"""The Python export with bindings that have dispersive classes, of which this is a small mock.

Debian's bindings have none, and `tests/solvers` runs those.
"""

import sys
import types
from pathlib import Path

import pytest

from polefit_sk import export, fit_for


class Dispersive:
    def __init__(self, parameters=None, order=1):
        self.constants, self.attributes = {}, {}
        self.SetDispersionOrder(order)

    def SetDispersionOrder(self, order):
        self.terms = [{} for _ in range(order)]

    def GetDispersionOrder(self):
        return len(self.terms)

    def SetDispersiveMaterialProperty(self, order, **values):
        self.terms[order].update(values)

    def GetDispersiveMaterialProperty(self, name, order):
        return self.terms[order].get(name, 0.0)

    def GetDispersiveMaterialWeight(self, name, order):
        return ""

    def SetMaterialProperty(self, **values):
        self.constants.update(values)

    def AddAttribute(self, name, value):
        self.attributes[name] = value

    def SetName(self, name):
        self.name = name

    def SetIsotropy(self, is_isotropic):
        self.is_isotropic = is_isotropic


class Lorentz(Dispersive):
    pass


class Scene(list):
    """Stands for the structure, its grid and the solver. It cannot be reloaded."""

    AddProperty = list.append

    def GetAllProperties(self):
        return self

    GetCSX = GetGrid = GetParameterSet = GetAllProperties

    def GetLines(self, axis):
        return [0, 1, 2]

    def GetDeltaUnit(self):
        return 1e-9

    def SetTimeStep(self, step):
        self.step = step

    def Write2XML(self, path):
        marks = (each.attributes.get("polefit_sk") for each in self)
        elements = "".join(f"<M><Attributes polefit_sk='{mark}'/></M>" for mark in marks if mark)
        Path(path).write_text(f"<S><RectilinearGrid/><Properties>{elements}</Properties></S>")


def test_the_bindings_own_material_is_used_and_the_users_is_padded(gold, monkeypatch):
    properties = types.SimpleNamespace(CSPropLorentzMaterial=Lorentz)
    monkeypatch.setitem(sys.modules, "CSXCAD", types.SimpleNamespace(CSProperties=properties))
    fit = fit_for("openems", gold, band="450-1600nm")
    exec(export.openems_python(fit, "gold"), module := {})
    scene = Scene()
    material = module["add"](scene)
    scene.AddProperty(own := Lorentz())
    own.SetDispersiveMaterialProperty(0, eps_plasma=5e9)
    scene.AddProperty(relaxing := Dispersive())
    assert module["prepare"](scene) == scene.step == pytest.approx(1.924e-18, rel=1e-3)
    assert (own.terms[0]["eps_plasma"], len(own.terms)) == (5e9, len(material.terms))
    assert [term["eps_relax"] for term in relaxing.terms[1:]] == [1] * (len(material.terms) - 1)

    hertz = 4e14
    susceptibility = 0
    for term in material.terms:  # a relaxation time of 0 stands for no damping
        width = term["eps_relax"] and 1 / (6.283185307 * term["eps_relax"])
        resonance = term["eps_pole_freq"] ** 2 - hertz**2 + 1j * hertz * width
        susceptibility += term["eps_plasma"] ** 2 / resonance
    found = material.constants["epsilon"] * (1 + susceptibility)
    found -= 1j * material.constants["kappa"] / (6.283185307 * hertz * 8.8541878188e-12)
    assert found == pytest.approx(fit.model_.epsilon(hertz, unit="Hz"), rel=1e-6)
