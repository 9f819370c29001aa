"""A slab guide that runs into the PML of openEMS, gprMax or fdtdx. Places are in cells.

The guide lies along x, its faces are normal to y, and a sharp pulse excites H along z.
"""

import sys
from typing import NamedTuple
from xml.etree import ElementTree

import h5py
import numpy as np
from fdtd import run_program
from oracles import C

from polefit_sk import export

PML = 8


class Guide(NamedTuple):
    """The export ends `gap` cells before each PML, and a plain material (ε, σ in S/m) goes on.

    Without a plain material, the export runs through the PML.
    """

    cell: float  # m
    width: int
    steps: int
    plain: tuple[float, float] | None = None
    gap: int = 0
    side: int = 44

    @property
    def faces(self):
        return (self.side - self.width) // 2, (self.side + self.width) // 2

    @property
    def ends(self):
        start = PML + self.gap if self.plain else 0
        return start, self.side - start

    @property
    def source(self):
        return self.side // 2 - 4, self.faces[1] - 1

    @property
    def probe(self):
        return self.side // 2 + 5, self.faces[1]


def openems(model, guide, folder):
    def box(start, stop, priority=1):
        corners = (dict(zip("XYZ", map(str, p), strict=True)) for p in (start, stop))
        element = ElementTree.Element("Box", Priority=str(priority))
        element.extend(map(ElementTree.Element, ("P1", "P2"), corners))
        return ElementTree.tostring(element).decode()

    (low, high), (start, stop), side = guide.faces, guide.ends, guide.side
    solid = f"<Primitives>{box((start, low, -1), (stop, high, 9), 2)}</Primitives>"
    materials = export.openems_xml(model).replace("<Primitives />", solid)
    if guide.plain:
        materials += f"""<Material Name="plain">
          <Property Epsilon="{guide.plain[0]}" Kappa="{guide.plain[1]}"/>
          <Primitives>{box((-1, low, -1), (side + 1, high, 9))}</Primitives></Material>"""
    (x, y), (px, py), hertz = guide.source, guide.probe, C / guide.cell / 16
    lines = ",".join(map(str, range(side + 1)))
    walls = " ".join(f'{a}{end}="PML_{PML}"' for a in "xy" for end in ("min", "max"))
    (folder / "scene.xml").write_text(f"""<openEMS>
      <FDTD NumberOfTimesteps="{guide.steps}" endCriteria="1e-300" f_max="{4 * hertz}"
            TimeStep="{guide.cell / C / 3**0.5}">
        <Excitation Type="0" f0="{hertz}" fc="{hertz}"/><BoundaryCond {walls} zmin="1" zmax="1"/>
      </FDTD>
      <ContinuousStructure CoordSystem="0">
        <Properties>{materials}
          <Excitation Name="source" Type="0" Excite="0,1,0">
            <Primitives>{box((x, y, 0), (x, y + 1, 2))}</Primitives></Excitation>
          <ProbeBox Name="probe" Type="0">
            <Primitives>{box((px, py, 1), (px, py + 1, 1))}</Primitives></ProbeBox>
        </Properties>
        <RectilinearGrid DeltaUnit="{guide.cell}" CoordSystem="0">
          <XLines>{lines}</XLines><YLines>{lines}</YLines><ZLines>0,1,2</ZLines></RectilinearGrid>
      </ContinuousStructure></openEMS>""")
    run_program(["openEMS", "scene.xml", "--numThreads=1"], folder)
    return np.loadtxt(folder / "probe", comments="%")[:, 1]


def gprmax(model, guide, folder):
    def at(*cells):
        return " ".join(str(count * guide.cell) for count in cells)

    (low, high), (start, stop), side = guide.faces, guide.ends, guide.side
    (folder / "core.json").write_text(export.gprmax_material(model, "core"))
    lines = [
        "#domain_mode: TE",
        f"#domain: {at(side, side)} inf",
        f"#dx_dy_dz: {at(1, 1, 1)}",
        f"#time_window: {guide.steps}",
        f"#pml_cells: {PML} {PML} 0 {PML} {PML} 0",
        "#omp_threads: 1",
        f"#waveform: impulse {C / 1e12} {C / guide.cell / 16} pulse",
        f"#hertzian_dipole: y {at(*guide.source)} inf pulse",
        f"#rx: {at(*guide.probe)} inf",
        "#material_from_database: core core",
    ]
    if guide.plain:
        lines.append("#material: {} {} 1 0 plain".format(*guide.plain))
        lines.append(f"#box: {at(0, low, 0, side, high)} inf plain")
    lines.append(f"#box: {at(start, low, 0, stop, high)} inf core")
    (folder / "scene.in").write_text("\n".join(lines) + "\n")
    run_program([sys.executable, "-m", "gprMax", "scene.in"], folder)
    with h5py.File(folder / "scene.h5") as result:
        return result["rxs/rx1/Ey"][:]


def fdtdx(model, guide, folder):
    import fdtdx as fx

    (low, high), (start, stop), side = guide.faces, guide.ends, guide.side
    volume = fx.SimulationVolume(partial_grid_shape=(side, side, 1))
    seconds = guide.steps * guide.cell / C / 3**0.5
    config = fx.SimulationConfig(
        time=seconds, grid=fx.UniformGrid(spacing=guide.cell), backend="cpu"
    )
    periodic = {"min_z": "periodic", "max_z": "periodic"}
    bounds = fx.BoundaryConfig.from_uniform_bound(PML, override_types=periodic)
    walls, constraints = fx.boundary_objects_from_config(bounds, volume)
    objects = [volume, *walls.values()]

    def put(thing, *cells):
        objects.append(thing)
        constraints.append(thing.set_grid_coordinates((0, 1, 2), ("-", "-", "-"), (*cells, 0)))

    def slab(material, first, last):
        shape = last - first, high - low, 1
        put(fx.UniformMaterialObject(partial_grid_shape=shape, material=material), first, low)

    wave, one = fx.WaveCharacter(frequency=C / guide.cell / 16), {"partial_grid_shape": (1, 1, 1)}
    pulse = fx.GaussianPulseProfile(center_wave=wave, spectral_width=wave)
    source = fx.PointDipoleSource(
        wave_character=wave, temporal_profile=pulse, polarization=1, **one
    )
    put(source, *guide.source)
    probe = {"name": "probe", "components": ("Ey",), "exact_interpolation": False, "plot": False}
    put(fx.FieldDetector(**probe, **one), *guide.probe)
    if guide.plain:
        plain = fx.Material(permittivity=guide.plain[0], electric_conductivity=guide.plain[1])
        slab(plain, 0, start)
        slab(plain, stop, side)
    exec(export.fdtdx_source(model), names := {})
    slab(names["material"], start, stop)
    placed, arrays, parameters, config, _ = fx.place_objects(objects, config, constraints)
    arrays, placed, _ = fx.apply_params(arrays, placed, parameters)
    _, arrays = fx.run_fdtd(arrays, placed, config, show_progress=False)
    return np.ravel(arrays.detector_states["probe"]["fields"])


def growth(solver, model, guide, folder):
    """The field in the last eighth of a run over that in the second, when the pulse has left."""
    field = np.diff(globals()[solver](model, guide, folder))  # the pulse leaves a static charge
    _, early, *_, late = (np.abs(part).max() for part in np.array_split(field, 8))
    return late / early if np.isfinite(field).all() else np.inf
