"""Quasinormal modes of a silicon slab with GetDP: ``python getdp_slab.py path/to/getdp``.

GetDP must be built with complex PETSc and SLEPc, as the one in ONELAB is. The slab is meshed in one
dimension, and waves leave it through a boundary term, which is exact there.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from polefit_sk import export, fit_for, load_material

THICKNESS, ELEMENTS = 0.3, 600  # µm
REACH = 0.7  # how far from a target to search, in c/µm

PROBLEM = """
Include "material.pro";
Group { Slab = Region[1]; Faces = Region[2]; Both = Region[{1, 2}]; }
Jacobian {
  { Name Volume; Case { { Region All; Jacobian Vol; } } }
}
Integration {
  { Name Gauss; Case { { Type Gauss; Case {
    { GeoElement Point; NumberOfPoints 1; } { GeoElement Line; NumberOfPoints 3; } } } } }
}
FunctionSpace {
  { Name Nodal; Type Form0;
    BasisFunction { { Name s; NameOfCoef c; Function BF_Node; Support Both; Entity NodesOf[All]; } }
  }
}
Formulation {
  { Name Wave; Type FemEquation;
    Quantity { { Name u; Type Local; NameOfSpace Nodal; } }
    Equation {
      Galerkin { Eig[Dof{d u}, {d u}]; Rational 1; In Slab; Jacobian Volume; Integration Gauss; }
      Galerkin { Eig[Dof{u}, {u}]; Rational 2; In Slab; Jacobian Volume; Integration Gauss; }
      Galerkin { Eig[Dof{u}, {u}]; Rational 3; In Faces; Jacobian Volume; Integration Gauss; }
    }
  }
}
Resolution {
  { Name Modes;
    System { { Name A; NameOfFormulation Wave; Type ComplexValue; } }
    Operation {
      GenerateSeparate[A];
      // One factor in i omega for each term: 1, -omega^2 eps, and i omega.
      EigenSolve[A, 1, TARGET_RE, TARGET_IM, 1,
        { {1}, {PREFIX_num()}, {1, 0} }, { {1}, {PREFIX_den()}, {1} }];
      Print[{$EigenvalueReal, $EigenvalueImag}, Format "%.12g %.12g", File "mode.txt"];
    }
  }
}
"""


def mesh():
    """Return the slab and its two faces in Gmsh's format 2."""
    positions = np.linspace(0, THICKNESS, ELEMENTS + 1).tolist()
    nodes = [f"{n} {x!r} 0 0" for n, x in enumerate(positions, 1)]
    parts = [f"1 2 1 1 {n} {n + 1}" for n in range(1, ELEMENTS + 1)]
    parts += [f"15 2 2 2 {n}" for n in (1, ELEMENTS + 1)]
    elements = [f"{n} {part}" for n, part in enumerate(parts, 1)]
    sections = {
        "MeshFormat": ["2.2 0 8"],
        "Nodes": [len(nodes), *nodes],
        "Elements": [len(elements), *elements],
    }
    lines = []
    for name, rows in sections.items():
        lines += [f"${name}", *rows, f"$End{name}"]
    return "".join(f"{line}\n" for line in lines)


def mode_near(getdp, material, prefix, target):
    """Return the mode nearest to a target, as a complex ω in c/µm."""
    eigenvalue = 1j * complex(target)  # GetDP's eigenvalue is iω
    real, imag = eigenvalue.real, eigenvalue.imag
    problem = PROBLEM.replace("PREFIX", prefix)
    problem = problem.replace("TARGET_RE", repr(real)).replace("TARGET_IM", repr(imag))
    # The solver needs a rectangle to search, and modes crowd round each pole of the material.
    corners = [real - REACH, real + REACH, imag - REACH, imag + REACH]
    search = ["-rg_type", "interval", "-rg_interval_endpoints", ",".join(map(str, corners))]
    search += ["-nep_tol", "1e-9"]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (("material.pro", material), ("slab.pro", problem), ("slab.msh", mesh())):
            Path(folder, name).write_text(text)
        command = [getdp, "slab.pro", "-solve", "Modes", "-slepc", "-v", "2", *search]
        subprocess.run(command, cwd=folder, check=True)
        return complex(*np.loadtxt(Path(folder, "mode.txt")))


if __name__ == "__main__":
    silicon = fit_for("getdp", load_material("main/Si/Green-2008", "400-1200nm"), J_p=4)
    source = export.getdp_source(silicon, name="si", length_unit="1um")
    for target in (6 + 0.5j, 8.5 + 0.5j, 11 + 0.5j):
        omega = mode_near(sys.argv[1], source, "si", target)
        print(f"wavelength {2 * np.pi / omega.real:.4f} um, Q = {omega.real / omega.imag / 2:.2f}")
