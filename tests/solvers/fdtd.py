"""One scene, run by openEMS, gprMax or fdtdx on the exported text as it stands.

The walls reflect everything, so a run measures either before the first echo or a trapped field.
"""

import subprocess
import sys
from functools import partial
from typing import NamedTuple
from xml.etree import ElementTree

import h5py
import numpy as np
from oracles import C

from polefit_sk import export


class Scene(NamedTuple):
    """Places are in cells along x. A plane wave meets a half-space, or a dipole rings a sphere.

    The sphere may rest on a `substrate`, a second model that fills the box below its centre. A
    radius beyond the box fills all of it. With a `thickness`, the half-space is a layer.
    """

    cell: float  # m
    shape: tuple[int, int, int]
    source: int
    probe: int
    hertz: float
    seconds: float
    axis: str = "y"
    interface: int | None = None
    radius: float | None = None
    substrate: object = None
    thickness: int | None = None
    is_averaged: bool = False

    @property
    def end(self):
        return self.interface + self.thickness if self.thickness else self.shape[0]

    @property
    def other(self):
        return "z" if self.axis == "y" else "y"


def openems(model, scene, folder):
    nx, ny, nz = scene.shape
    is_guide, along = scene.radius is None, "xyz".index(scene.axis)

    def box(start, stop):
        corners = (
            " ".join(f'{a}="{v}"' for a, v in zip("XYZ", p, strict=True)) for p in (start, stop)
        )
        return '<Box Priority="1"><P1 {}/><P2 {}/></Box>'.format(*corners)

    def edge(x):
        start = [x, ny // 2, nz // 2]
        return box(start, [value + (at == along) for at, value in enumerate(start)])

    material = ""
    if model is not None:
        centre = f'<Center X="{nx / 2 + 0.2}" Y="{ny / 2 + 0.1}" Z="{nz / 2}"/>'
        solid = f'<Sphere Priority="1" Radius="{scene.radius}">{centre}</Sphere>'
        solid = box((scene.interface, -1, -1), (scene.end + 0.25, 9, 9)) if is_guide else solid
        element = ElementTree.fromstring(export.openems_xml(model, name='a "film" <&> é'))
        element.find("Primitives").append(ElementTree.fromstring(solid))
        material = ElementTree.tostring(element).decode()
    if scene.substrate is not None:
        element = ElementTree.fromstring(export.openems_xml(scene.substrate))
        below = box((-1, -1, -1), (nx + 1, ny + 1, nz // 2)).replace('"1">', '"0">', 1)
        element.find("Primitives").append(ElementTree.fromstring(below))
        material += ElementTree.tostring(element).decode()
    walls = " ".join(
        f'{a}{end}="{int(is_guide and a == scene.other)}"' for a in "xyz" for end in ("min", "max")
    )
    lines = (
        f"<{a}Lines>{','.join(map(str, range(n + 1)))}</{a}Lines>"
        for a, n in zip("XYZ", scene.shape, strict=True)
    )
    sheet = box((scene.source, 0, 0), (scene.source, ny, nz)) if is_guide else edge(scene.source)
    steps = round(scene.seconds * C * 3**0.5 / scene.cell)
    (folder / "scene.xml").write_text(f"""<openEMS>
      <FDTD NumberOfTimesteps="{steps}" endCriteria="1e-300" f_max="{8 * scene.hertz}"
            TimeStep="{scene.cell / C / 3**0.5}">
        <Excitation Type="0" f0="{scene.hertz}" fc="{scene.hertz}"/><BoundaryCond {walls}/>
      </FDTD>
      <ContinuousStructure CoordSystem="0">
        <Properties>{material}
          <Excitation Name="source" Type="0" Excite="0,{int(along == 1)},{int(along == 2)}">
            <Primitives>{sheet}</Primitives></Excitation>
          <ProbeBox Name="probe" Type="0"><Primitives>{edge(scene.probe)}</Primitives></ProbeBox>
        </Properties>
        <RectilinearGrid DeltaUnit="{scene.cell}" CoordSystem="0">{"".join(lines)}</RectilinearGrid>
      </ContinuousStructure></openEMS>""")
    run_program(["openEMS", "scene.xml", "--numThreads=1"], folder)
    return np.loadtxt(folder / "probe", comments="%").T


def gprmax(model, scene, folder, version=4):
    def at(*cells):
        return " ".join(str(count * scene.cell) for count in cells)

    nx, ny, nz = scene.shape
    shape = "impulse" if scene.radius else "gaussiandotnorm"
    lines = [
        f"#domain: {at(*scene.shape)}",
        f"#dx_dy_dz: {at(1, 1, 1)}",
        f"#time_window: {scene.seconds}",
        "#pml_cells: 0",
        "#omp_threads: 1",
        f"#waveform: {shape} {scene.cell * scene.hertz / 1e12} {0.6 * scene.hertz} pulse",
        f"#rx: {at(scene.probe, ny // 2, nz // 2)}",
    ]
    places = [(ny // 2, nz // 2)]
    if scene.radius is None:
        lines += [f"#symmetry_boundary: {scene.other}{end} pmc" for end in ("0", "max")]
        places = list(np.ndindex(ny + (scene.other == "y"), nz + (scene.other == "z")))
    lines += [f"#hertzian_dipole: {scene.axis} {at(scene.source, *p)} pulse" for p in places]

    def define(model, name):
        names = [f"{name}_{axis}" for axis in model] if isinstance(model, dict) else [name]
        if version == 3:
            lines.append(export.gprmax3_commands(model, name))
        else:
            (folder / f"{name}.json").write_text(export.gprmax_material(model, name=name))
            lines.extend(f"#material_from_database: {name} {each}" for each in names)
        return " ".join(names)

    if scene.substrate is not None:
        lines.append(f"#box: {at(0, 0, 0, nx, ny, nz // 2)} {define(scene.substrate, 'base')}")
    if model is not None:
        # Without averaging, both faces of a box hold its material, which adds a cell to a layer.
        is_plain_layer = bool(scene.thickness) and not scene.is_averaged
        end = scene.end - is_plain_layer
        solid = f"#box: {at(scene.interface or 0, 0, 0, end, ny, nz)}"
        if scene.radius and scene.radius < nx:
            solid = f"#sphere: {at(nx / 2, ny / 2, nz / 2, scene.radius)}"
        lines.append(f"{solid} {define(model, 'film')}{' n' * is_plain_layer}")
    if scene.is_averaged:
        lines.append("#dispersive_averaging: y")
    (folder / "scene.in").write_text("\n".join(lines) + "\n")
    run_program([sys.executable, "-m", "gprMax", "scene.in"], folder)
    with h5py.File(folder / "scene.h5") as result:
        field = result[f"rxs/rx1/E{scene.axis}"][:]
        return result.attrs["dt"] * np.arange(field.size), field


def fdtdx(model, scene, folder):
    import fdtdx as fx

    nx, ny, nz = scene.shape
    volume = fx.SimulationVolume(partial_grid_shape=scene.shape)
    config = fx.SimulationConfig(
        time=scene.seconds, grid=fx.UniformGrid(spacing=scene.cell), backend="cpu"
    )
    walls, constraints = fx.boundary_objects_from_config(
        fx.BoundaryConfig.from_uniform_bound(boundary_type="periodic"), volume
    )
    objects = [volume, *walls.values()]

    def put(thing, *cells):
        objects.append(thing)
        constraints.append(thing.set_grid_coordinates((0, 1, 2), ("-", "-", "-"), cells))

    carrier = fx.WaveCharacter(frequency=scene.hertz)
    pulse = fx.GaussianPulseProfile(
        center_wave=carrier, spectral_width=fx.WaveCharacter(frequency=scene.hertz / 3)
    )
    one = {"partial_grid_shape": (1, 1, 1)}
    polarisation = "xyz".index(scene.axis)
    source = fx.PointDipoleSource(
        wave_character=carrier, temporal_profile=pulse, polarization=polarisation, **one
    )
    put(source, scene.source, ny // 2, nz // 2)
    probe = fx.FieldDetector(
        name="probe", components=(f"E{scene.axis}",), exact_interpolation=False, plot=False, **one
    )
    put(probe, scene.probe, ny // 2, nz // 2)

    def material(model):
        exec(export.fdtdx_source(model), names := {})
        return names["material"]

    def block(model, start, size):
        put(fx.UniformMaterialObject(partial_grid_shape=size, material=material(model)), *start)

    if scene.substrate is not None:
        block(scene.substrate, (0, 0, 0), (nx, ny, nz // 2))
    if model is not None and scene.radius and scene.radius < nx:
        materials = {"m": material(model)}
        sphere = fx.Sphere(radius=scene.radius * scene.cell, material_name="m", materials=materials)
        objects.append(sphere)
        constraints.append(sphere.place_at_center(volume))
    elif model is not None:
        block(model, (scene.interface or 0, 0, 0), (scene.end - (scene.interface or 0), ny, nz))
    placed, arrays, parameters, config, _ = fx.place_objects(objects, config, constraints)
    arrays, placed, _ = fx.apply_params(arrays, placed, parameters)
    _, arrays = fx.run_fdtd(arrays, placed, config, show_progress=False)
    field = np.ravel(arrays.detector_states["probe"]["fields"])
    return config.time_step_duration * np.arange(field.size), field


RUN = {"openems": openems, "gprmax": gprmax, "fdtdx": fdtdx}
_RUN_ANY = RUN | {"gprmax3": partial(gprmax, version=3)}


def run_program(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, (done.stdout + done.stderr)[-2000:]


def reflectance(solver, model, hertz, cell, folder, axis="y", periods=20, **layer):
    """Of a half-space or a layer at normal incidence, from the field with and without it."""
    centre = np.sqrt(hertz[0] * hertz[-1])
    quiet = round(periods * C / centre / cell / 2)  # from here, a wall's echo comes too late
    width = 1 if solver == "fdtdx" else 2
    scene = Scene(
        cell,
        (2 * quiet + 20, width, width),
        quiet,
        quiet + 10,
        centre,
        periods / centre,
        axis,
        quiet + 20,
        **layer,
    )
    (_, incident), (times, total) = (
        _RUN_ANY[solver](each, scene, folder) for each in (None, model)
    )
    transform = np.exp(-2j * np.pi * np.outer(hertz, times))
    return np.abs(transform @ (total - incident) / (transform @ incident)) ** 2


def growth(solver, model, cell, folder, steps=8000, radius=6.3, substrate=None):
    """The field late in a run over that early in it, beside a sphere in a closed box."""
    scene = Scene(cell, (20, 20, 20), 2, 3, C / cell / 8, steps * cell / C / 3**0.5)
    scene = scene._replace(radius=radius, substrate=substrate)
    _, field = _RUN_ANY[solver](model, scene, folder)
    early, *_, late = (np.abs(part).max() for part in np.array_split(field, 8))
    return late / early if np.isfinite(field).all() else np.inf
