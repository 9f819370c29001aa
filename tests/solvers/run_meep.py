"""Runs under the Python that has Meep: reads a list of jobs as JSON, and writes their results."""

import json
import sys
from pathlib import Path

import numpy as np

# The names that the export of the current job defines.
EXPORTED = {}


def epsilon(mp, medium, frequencies):
    values = [complex(medium.epsilon(frequency)[0, 0]) for frequency in frequencies]
    return [[value.real, value.imag] for value in values]


def reflectance(mp, medium, resolution, low, high, count, field="Ex"):
    """Of a half-space at normal incidence along z."""
    centre, width, monitor = (low + high) / 2, high - low, mp.Vector3(z=-0.5)
    pulse = mp.GaussianSource(centre, fwidth=1.5 * width)
    half_space = mp.Block(mp.Vector3(mp.inf, mp.inf, 6), center=mp.Vector3(z=3), material=medium)
    incident = None
    for geometry in ([], [half_space]):
        sim = mp.Simulation(
            mp.Vector3(z=10),
            resolution,
            geometry,
            dimensions=1 if field == "Ex" else 3,
            k_point=False if field == "Ex" else mp.Vector3(),
            eps_averaging=False,
            boundary_layers=[mp.Absorber(4, direction=mp.Z)],
            sources=[mp.Source(pulse, getattr(mp, field), mp.Vector3(z=-0.8))],
        )
        flux = sim.add_flux(centre, width, count, mp.FluxRegion(monitor))
        if incident:
            sim.load_minus_flux_data(flux, incident[0])
        sim.run(until_after_sources=60)
        incident = incident or (sim.get_flux_data(flux), np.array(mp.get_fluxes(flux)))
    return (-np.array(mp.get_fluxes(flux)) / incident[1]).tolist()


def absorptance(mp, medium, resolution, thickness, frequencies):
    """Of a film in vacuum at normal incidence, with Meep's default settings."""
    low, high = min(frequencies), max(frequencies)
    pulse, front = mp.GaussianSource((low + high) / 2, fwidth=1.5 * (high - low)), -thickness / 2
    film = mp.Block(mp.Vector3(mp.inf, mp.inf, thickness), material=medium)
    fluxes = []
    for geometry in ([], [film]):
        sim = mp.Simulation(
            mp.Vector3(z=thickness + 4),
            resolution,
            geometry,
            dimensions=1,
            boundary_layers=[mp.PML(1)],
            sources=[mp.Source(pulse, mp.Ex, mp.Vector3(z=front - 0.8))],
        )
        places = (front - 0.5, 0.5 - front)
        monitors = [sim.add_flux(frequencies, mp.FluxRegion(mp.Vector3(z=z))) for z in places]
        sim.run(until_after_sources=300 if geometry else 20)
        fluxes.append([mp.get_fluxes(monitor) for monitor in monitors])
    (incident, _), (entering, leaving) = np.array(fluxes)
    return ((entering - leaving) / incident).tolist()


def growth(mp, medium, resolution, dimensions, until, curved=False):
    """The field after a time over that just after a kick, in a periodic cell.

    The medium fills it, or is a cylinder or a sphere in it.
    """
    side = (32 // 2 ** (dimensions - 1) if not curved else 48 // dimensions) / resolution
    solid = (mp.Cylinder, mp.Sphere)[dimensions == 3](radius=0.31 * side, material=medium)
    filling = {"geometry": [solid]} if curved else {"default_material": medium}
    point = mp.Vector3(0.3 * side, 0.1 * side) if curved else mp.Vector3()
    cell = [mp.Vector3(z=side), mp.Vector3(side, side), mp.Vector3(side, side, side)]
    pulse = mp.GaussianSource(resolution / 8, fwidth=resolution / 2)
    kicks = [mp.Source(pulse, field, point) for field in (mp.Ex, mp.Ez)[: 1 + curved]]
    sim = mp.Simulation(
        cell[dimensions - 1],
        resolution,
        dimensions=dimensions,
        k_point=mp.Vector3(),
        sources=kicks,
        **filling,
    )
    return _late_over_early(sim, [kick.component for kick in kicks], point, 40 / resolution, until)


def scene_growth(mp, medium, resolution, substrate=None):
    """As `growth`, for a sphere half sunk in a second medium, or a box full of the first."""
    side = 16 / resolution
    filling = {"default_material": medium}
    if substrate:
        exec(substrate, names := {})
        size, centre = mp.Vector3(mp.inf, mp.inf, side / 2), mp.Vector3(z=-side / 4)
        base = mp.Block(size, center=centre, material=names["medium"])
        filling = {"geometry": [base, mp.Sphere(0.31 * side, material=medium)]}
    point = mp.Vector3(0.3 * side, 0.1 * side)
    kick = mp.Source(mp.GaussianSource(resolution / 8, fwidth=resolution / 2), mp.Ex, point)
    cell = mp.Vector3(side, side, side)
    sim = mp.Simulation(cell, resolution, k_point=mp.Vector3(), sources=[kick], **filling)
    return _late_over_early(sim, [mp.Ex], point, 40 / resolution, 3000 / resolution)


def guide_growth(mp, medium, boundary):
    """Of the field in a 40 nm gap between two sheets of the medium, which run into the boundary."""
    sheets = [
        mp.Block(mp.Vector3(mp.inf, 0.1), center=mp.Vector3(y=y), material=medium)
        for y in (-0.07, 0.07)
    ]
    kick = mp.Source(mp.GaussianSource(2, fwidth=2), mp.Ey, mp.Vector3())
    layers = _layers(boundary)(0.3)
    sim = mp.Simulation(mp.Vector3(1, 1), 100, sheets, boundary_layers=layers, sources=[kick])
    return _late_over_early(sim, [mp.Ey], mp.Vector3(0.05), 5, 50)


def _layers(boundary):
    """Return the function of a thickness that an expression in the export's names gives."""
    return lambda thickness: eval(boundary, EXPORTED | {"thickness": thickness})


def slab_growth(mp, medium, resolution, width, boundary):
    """Of the field after a sharp pulse, in a dielectric guide that runs into the boundary."""
    kick = mp.Source(mp.GaussianSource(1, fwidth=8), mp.Hz, mp.Vector3(-0.3, 0.45 * width))
    slab = mp.Block(mp.Vector3(mp.inf, width), material=medium)
    sim = mp.Simulation(
        mp.Vector3(44, 44) / resolution,
        resolution,
        [slab],
        boundary_layers=_layers(boundary)(0.6),
        sources=[kick],
    )
    return _late_over_early(sim, [mp.Hz], mp.Vector3(0.1, 0.5 * width), 15, 300)


def foil_growth(mp, medium):
    """Of the field after a sharp pulse, in a thin film that runs into a plain PML."""
    kick = mp.Source(mp.GaussianSource(2.5, fwidth=10), mp.Ey, mp.Vector3(y=0.05))
    film = mp.Block(mp.Vector3(mp.inf, 0.05), center=mp.Vector3(y=0.004), material=medium)
    layers = [mp.PML(0.45)]
    sim = mp.Simulation(mp.Vector3(1.4, 1.2), 60, [film], [kick], boundary_layers=layers)
    return _late_over_early(sim, [mp.Hz], mp.Vector3(0.1, 0.04), 15, 150)


def mode_reflection(mp, medium, resolution, width, wavelength, boundary):
    """The share of a guided mode's power that comes back from one wavelength of the boundary."""
    f, across = 1 / wavelength, mp.Vector3(0, 2)
    parity = {"eig_parity": mp.ODD_Z + mp.EVEN_Y}
    pulse = mp.GaussianSource(f, fwidth=0.3 * f)
    sim = mp.Simulation(
        mp.Vector3(7, 6),
        resolution,
        [mp.Block(mp.Vector3(mp.inf, width), material=medium)],
        boundary_layers=_layers(boundary)(wavelength),
        sources=[mp.EigenModeSource(pulse, mp.Vector3(-1.5), size=across, **parity)],
        symmetries=[mp.Mirror(mp.Y)],
    )
    monitor = sim.add_mode_monitor(f, 0, 1, mp.ModeRegion(mp.Vector3(0.5), across))
    sim.run(until_after_sources=60)
    forward, backward = np.abs(sim.get_eigenmode_coefficients(monitor, [1], **parity).alpha[0, 0])
    return (backward / forward) ** 2


def _late_over_early(sim, fields, point, duration, between):
    def peak():
        seen = []
        sim.run(
            lambda sim: seen.extend(abs(sim.get_field_point(f, point)) for f in fields),
            until=duration,
        )
        return np.max(seen)

    try:
        early = peak()
        sim.run(until=between)
        return float(np.nan_to_num(peak() / early, nan=np.inf))
    except RuntimeError as error:
        if "NaN" not in str(error):
            raise
        return np.inf


def sheet(mp, medium, resolution, thickness, frequencies, shift=0):
    """The reflectance and the transmittance of a sheet in vacuum."""
    low, high = min(frequencies), max(frequencies)
    pulse, room = mp.GaussianSource((low + high) / 2, fwidth=1.5 * (high - low)), 0.25 / high
    room = np.ceil(room * resolution) / resolution
    layer = mp.Block(
        mp.Vector3(mp.inf, mp.inf, thickness), center=mp.Vector3(z=shift), material=medium
    )
    fluxes = []
    for geometry in ([], [layer]):
        sim = mp.Simulation(
            mp.Vector3(z=12 * room),
            resolution,
            geometry,
            dimensions=1,
            boundary_layers=[mp.PML(3 * room)],
            sources=[mp.Source(pulse, mp.Ex, mp.Vector3(z=-2 * room))],
        )
        monitors = [
            sim.add_flux(frequencies, mp.FluxRegion(mp.Vector3(z=z))) for z in (-room, room)
        ]
        sim.run(until_after_sources=8 / low)
        fluxes.append([mp.get_fluxes(monitor) for monitor in monitors])
    (incident, _), (entering, leaving) = np.array(fluxes)
    return [(1 - entering / incident).tolist(), (leaving / incident).tolist()]


def sheet_on_substrate(mp, medium, resolution, thickness, frequencies, z, index, recipe):
    """The transmittance of a sheet that the manual's recipe puts on a substrate below z."""
    low, high = min(frequencies), max(frequencies)
    pulse, room = mp.GaussianSource((low + high) / 2, fwidth=1.5 * (high - low)), round(0.25 / high)
    size, centre = mp.Vector3(mp.inf, mp.inf, 20 * room), mp.Vector3(z=z - 10 * room)
    names = {"mp": mp, "medium": medium, "resolution": resolution, "thickness": thickness, "z": z}
    names["substrate"] = mp.Block(size, center=centre, material=mp.Medium(index=index))
    exec(recipe, names)
    fluxes = []
    for geometry in ([], names["geometry"]):
        sim = mp.Simulation(
            mp.Vector3(z=12 * room),
            resolution,
            geometry,
            dimensions=1,
            boundary_layers=[mp.PML(3 * room)],
            sources=[mp.Source(pulse, mp.Ex, mp.Vector3(z=2 * room))],
        )
        monitor = sim.add_flux(frequencies, mp.FluxRegion(mp.Vector3(z=-room)))
        sim.run(until_after_sources=8 / low)
        fluxes.append(mp.get_fluxes(monitor))
    return np.divide(fluxes[1], fluxes[0]).tolist()


def on_metal(mp, medium, resolution, thickness, frequencies):
    """The reflectance of a layer on the metal wall of the cell."""
    low, high = min(frequencies), max(frequencies)
    pulse, room = mp.GaussianSource((low + high) / 2, fwidth=1.5 * (high - low)), round(0.25 / low)
    centre = mp.Vector3(z=3 * room)
    layer = mp.Block(mp.Vector3(mp.inf, mp.inf, 2 * thickness), center=centre, material=medium)
    fluxes = []
    for geometry, side in (([], mp.ALL), ([layer], mp.Low)):
        sim = mp.Simulation(
            mp.Vector3(z=6 * room),
            resolution,
            geometry,
            dimensions=1,
            boundary_layers=[mp.PML(room, side=side)],
            sources=[mp.Source(pulse, mp.Ex, mp.Vector3(z=-room))],
        )
        monitor = sim.add_flux(frequencies, mp.FluxRegion(mp.Vector3()))
        sim.run(until_after_sources=8 / low)
        fluxes.append(mp.get_fluxes(monitor))
    return (1 - np.divide(fluxes[1], fluxes[0])).tolist()


def mpb_index(mp, medium, f, recipe):
    """The index that MPB finds in a uniform medium."""
    from meep import mpb

    lattice, k = mp.Lattice(size=mp.Vector3(1)), mp.Vector3(0.25)
    solver = mpb.ModeSolver(
        geometry_lattice=lattice, k_points=[k], num_bands=1, default_material=eval(recipe)
    )
    solver.run_tm()
    return k.x / solver.all_freqs[0, 0]


def group_index(mp, medium, cladding, width, f, recipe):
    """Of a slab guide: by a recipe, and from the mode's own group velocity."""
    names = {}
    exec(cladding, names)
    sim = mp.Simulation(
        cell_size=mp.Vector3(1, 8),
        resolution=80,
        default_material=names["medium"],
        geometry=[mp.Block(mp.Vector3(mp.inf, width, mp.inf), material=medium)],
    )
    sim.init_sim()
    section = mp.Volume(size=mp.Vector3(0, 8))
    names.update(sim=sim, section=section, f=f)
    exec(recipe, names)
    mode = sim.get_eigenmode(f, mp.X, section, 1, mp.Vector3(), parity=mp.ODD_Z)
    return [names["group_index"], 1 / mode.group_velocity]


def main():
    path, results = Path(sys.argv[1]), []
    for job in json.loads(path.read_text()):
        exec(job.pop("source"), names := EXPORTED)
        names["mp"].verbosity(0)
        results.append(globals()[job.pop("task")](names["mp"], names["medium"], **job))
    path.write_text(json.dumps(results))


if __name__ == "__main__":
    main()
