"""A patch antenna on a laminate that is known from its data sheet, in openEMS.

Write the data sheet's row to ``laminate.csv``::

    Frequency (GHz),Dk,Df
    2.4,4.2,0.02

Export it into the current folder, and run this script with the Python that has openEMS::

    polefit export laminate.csv --band 1-4GHz --to openems-python -o laminate.py
    python3 openems_patch.py

With ``--plain`` the substrate has a constant permittivity and conductivity, for comparison.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from CSXCAD import ContinuousStructure
from openEMS import openEMS

sys.path.insert(0, str(Path.cwd()))
import laminate

# Debian's openEMS still uses these names, which NumPy has dropped.
vars(np).update(float=float, complex=complex, int=int)

# Lengths are in mm.
PATCH_LENGTH, PATCH_WIDTH, BOARD, HEIGHT, FEED = 29.0, 38.0, 60.0, 1.6, -7.0
AIR, CELL = 75.0, 4.0
FREQUENCIES = np.linspace(1.8e9, 3e9, 1201)


def add_substrate(CSX, is_plain):
    if is_plain:
        conductivity = 2 * np.pi * 2.4e9 * 8.854e-12 * 4.2 * 0.02
        material = CSX.AddMaterial("laminate", epsilon=4.2, kappa=conductivity)
    else:
        material = laminate.add(CSX)
    material.AddBox([-BOARD / 2, -BOARD / 2, 0], [BOARD / 2, BOARD / 2, HEIGHT])


def add_mesh(CSX):
    mesh = CSX.GetGrid()
    mesh.SetDeltaUnit(1e-3)
    for axis, size in (("x", PATCH_LENGTH), ("y", PATCH_WIDTH)):
        mesh.AddLine(axis, [-AIR, -BOARD / 2, -size / 2, size / 2, BOARD / 2, AIR])
    mesh.AddLine("x", FEED)
    mesh.AddLine("y", 0)
    mesh.AddLine("z", [-AIR / 2, *np.linspace(0, HEIGHT, 3), AIR / 1.5])
    mesh.SmoothMeshLines("all", CELL, 1.4)


def reflection(is_plain=False):
    """Return S11 at the `FREQUENCIES`."""
    FDTD = openEMS(NrTS=30_000, EndCriteria=1e-4)
    FDTD.SetGaussExcite(2.4e9, 1.2e9)
    FDTD.SetBoundaryCond(["MUR"] * 6)
    CSX = ContinuousStructure()
    FDTD.SetCSX(CSX)

    add_substrate(CSX, is_plain)
    metal = CSX.AddMetal("copper")
    metal.AddBox([-BOARD / 2, -BOARD / 2, 0], [BOARD / 2, BOARD / 2, 0], priority=10)
    x, y = PATCH_LENGTH / 2, PATCH_WIDTH / 2
    metal.AddBox([-x, -y, HEIGHT], [x, y, HEIGHT], priority=10)
    port = FDTD.AddLumpedPort(1, 50, [FEED, 0, 0], [FEED, 0, HEIGHT], "z", 1.0, priority=5)
    add_mesh(CSX)

    laminate.prepare(FDTD)  # last, when the mesh and all the shapes are there
    with tempfile.TemporaryDirectory() as folder:
        FDTD.Run(folder)
        port.CalcPort(folder, FREQUENCIES)
    return port.uf_ref / port.uf_inc


if __name__ == "__main__":
    s11 = np.abs(reflection(is_plain="--plain" in sys.argv))
    gigahertz, decibels = FREQUENCIES[s11.argmin()] / 1e9, 20 * np.log10(s11.min())
    print(f"The patch resonates at {gigahertz:.3f} GHz, where S11 is {decibels:.1f} dB.")
