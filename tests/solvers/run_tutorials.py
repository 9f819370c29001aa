"""Scenes of the kinds that Meep's tutorials teach, run under the Python that has Meep.

It lies beside an exported module called ``media``. Each scene is run by ``mp.Simulation`` and by
the module's ``simulation``, and returns powers as shares of the source's, or frequencies.
"""

import json
import sys
import warnings

import meep as mp
import numpy as np

sys.path.insert(0, ".")
import media

V, INF = mp.Vector3, mp.inf
LOW, HIGH = media.fitted_frequencies
F = (LOW + HIGH) / 2
FREQUENCIES = np.linspace(LOW, HIGH, 9)[1:-1].tolist()
mp.verbosity(0)


def pulse():
    return mp.GaussianSource(F, fwidth=HIGH - LOW)


def flux(sim, centre, size):
    return sim.add_flux(FREQUENCIES, mp.FluxRegion(centre, size))


def powers(*monitors):
    return np.array([mp.get_fluxes(each) for each in monitors])


def resonances(sim, component, at, time):
    finder = mp.Harminv(component, at, F, HIGH - LOW)
    sim.run(mp.after_sources(finder), until_after_sources=time)
    return max(finder.modes, key=lambda mode: abs(mode.amp)).freq


def guide(width=0.3, y=0.0):
    return mp.Block(V(INF, width, INF), center=V(y=y), material=media.core)


def in_oxide(make, size, geometry, source, **more):
    layers = [mp.PML(1)]
    return make(size, 16, geometry, [source], True, 3, layers, default_material=media.oxide, **more)


def bend(make):
    """A right angle, with a straight guide to normalise it."""
    arms = [
        mp.Block(V(4.15, 0.3, INF), center=V(-1.925), material=media.core),
        mp.Block(V(0.3, 4.15, INF), center=V(y=1.925), material=media.core),
    ]
    source = mp.Source(pulse(), mp.Ez, V(-1.7), size=V(y=0.3))
    straight, bent = (in_oxide(make, V(6, 6), each, source) for each in ([guide()], arms))
    back = [flux(sim, V(-1.2), V(y=1.2)) for sim in (straight, bent)]
    out = flux(straight, V(1.6), V(y=1.2)), flux(bent, V(y=1.6), V(1.2))
    straight.run(until_after_sources=50)
    bent.load_minus_flux_data(back[1], straight.get_flux_data(back[0]))
    bent.run(until_after_sources=50)
    return powers(back[1], out[1]) / powers(out[0])


def ring_with_bus(make):
    ring = [mp.Cylinder(0.9, material=media.core), mp.Cylinder(0.6, material=media.oxide)]
    source = mp.EigenModeSource(pulse(), V(-1.6, -1.15), size=V(y=1.2), eig_parity=mp.ODD_Z)
    found = []
    for geometry in [guide(0.25, -1.15)], [*ring, guide(0.25, -1.15)]:
        sim = in_oxide(make, V(6, 6), geometry, source)
        through = flux(sim, V(1.6, -1.15), V(y=1.2))
        sim.run(until_after_sources=100)
        found.append(powers(through))
    return found[1] / found[0]


def ring_in_a_cylindrical_cell(make):
    sim = make(
        cell_size=V(3.5),
        resolution=20,
        dimensions=mp.CYLINDRICAL,
        m=14,
        boundary_layers=[mp.PML(1)],
        default_material=media.oxide,
        geometry=[mp.Block(V(0.31, INF, INF), center=V(1.155), material=media.core)],
        sources=[mp.Source(pulse(), mp.Ez, V(1.1))],
    )
    return resonances(sim, mp.Ez, V(1.1), 100)


def grating(make):
    """Teeth on a substrate, under an oblique plane wave."""
    k, found = V(y=0.2), []
    sheet = {
        "center": V(-1.6),
        "size": V(y=1.5),
        "amp_func": lambda r: np.exp(2j * np.pi * k.dot(r)),
    }
    substrate = mp.Block(V(3, INF, INF), center=V(1.5), material=media.oxide)
    tooth = mp.Block(V(0.4, 0.6, INF), center=V(-0.2), material=media.core)
    for geometry in [], [substrate, tooth]:
        sources = [mp.Source(pulse(), mp.Ez, **sheet)]
        sim = make(V(6, 1.5), 20, geometry, sources, boundary_layers=[mp.PML(1, mp.X)], k_point=k)
        behind = flux(sim, V(1.6), V(y=1.5))
        sim.run(until_after_sources=60)
        found.append(powers(behind))
    return found[1] / found[0]


def mode_converter(make):
    corners = [(-9, 0.15), (-0.7, 0.15), (0.7, 0.4), (9, 0.4)]
    outline = [V(x, y) for x, y in corners] + [V(x, -y) for x, y in corners[::-1]]
    across, parity = V(y=2.4), {"eig_parity": mp.ODD_Z + mp.EVEN_Y}
    source = mp.EigenModeSource(pulse(), V(-1.7), size=across, **parity)
    taper = mp.Prism(outline, INF, material=media.core)
    sim = in_oxide(make, V(6, 4.5), [taper], source, symmetries=[mp.Mirror(mp.Y)])
    ports = [sim.add_mode_monitor(FREQUENCIES, mp.ModeRegion(V(x), across)) for x in (-1.2, 1.5)]
    sim.run(until_after_sources=50)
    first, second = (sim.get_eigenmode_coefficients(each, [1], **parity).alpha[0] for each in ports)
    return abs(np.array([second[:, 0], first[:, 1]]) / first[:, 0]) ** 2


def far_field(make):
    """The pattern of a dipole above a substrate, as a share of its peak."""
    substrate = mp.Block(V(INF, 6, INF), center=V(y=-3), material=media.oxide)
    sources = [mp.Source(pulse(), mp.Ez, V(y=0.2))]
    sim = make(V(7, 5), 16, [substrate], sources, boundary_layers=[mp.PML(1)])
    near = sim.add_near2far([F], mp.Near2FarRegion(V(y=1), V(5)))
    sim.run(until_after_sources=30)
    places = (V(np.sin(angle), np.cos(angle)) * 1000 for angle in np.linspace(0, 1, 6))
    pattern = np.array([abs(sim.get_farfield(near, at)[2]) ** 2 for at in places])
    return pattern / pattern.max()


def cavity(make):
    """A half-wave gap between two Bragg mirrors of holes, in a guide in air."""
    places = (side * (0.26 + 0.35 * at) for side in (-1, 1) for at in range(3))
    holes = [mp.Cylinder(0.13, center=V(x)) for x in places]
    source = mp.Source(pulse(), mp.Hz, V(0.03))
    sim = make(V(6, 3.5), 24, [guide(0.46), *holes], [source], boundary_layers=[mp.PML(0.8)])
    return resonances(sim, mp.Hz, V(0.03), 60)


def sweep(make):
    """One simulation, whose guide is widened and then given a neighbour."""
    bus = guide(0.2)
    sim = in_oxide(make, V(6, 4), [bus], mp.Source(pulse(), mp.Ez, V(-1.5)))
    edits = (
        lambda: None,
        lambda: setattr(bus, "size", V(INF, 0.35, INF)),
        lambda: sim.geometry.append(mp.Cylinder(0.3, center=V(y=0.45), material=media.core)),
    )
    found = []
    for edit in edits:
        edit()
        sim.reset_meep()
        through = flux(sim, V(1.5), V(y=1))
        sim.run(until_after_sources=40)
        found.append(powers(through)[0])
    assert sim.geometry[0] is bus
    assert sim.default_material is media.oxide
    return np.divide(found, np.max(found))


def under_plane_wave(make, geometry, monitors):
    """Return the powers through some lines, over that of the wave on one unit of length."""
    source = mp.Source(
        mp.GaussianSource(F, fwidth=HIGH - LOW, is_integrated=True), mp.Ex, V(y=0.4), size=V(2)
    )
    found = []
    for shapes in [], geometry:
        sim = make(V(2, 2), 50, shapes, [source], boundary_layers=[mp.PML(0.5)])
        lines = [flux(sim, *each) for each in monitors]
        sim.run(until_after_sources=15)
        found.append(powers(*lines))
    return found[1] / abs(found[0][0])


def half_space(make, name):
    block = mp.Block(V(INF, 4, INF), center=V(y=-2), material=getattr(media, name))
    return under_plane_wave(make, [block], [(V(y=0.2), V(0.6))])


def particle_on_a_substrate(make):
    substrate = mp.Block(V(INF, 4, INF), center=V(y=-2.1), material=media.glass)
    wire = mp.Cylinder(0.1, material=media.gold)
    return under_plane_wave(make, [substrate, wire], [(V(y=y), V(0.6)) for y in (0.2, -0.3)])


def dipole_over_a_film(make, name, thickness):
    """The power that leaves a box above the film on each side, over their sum."""
    film = mp.Block(V(INF, 0.06, INF), center=V(y=-0.03), material=getattr(media, name))
    size, sources = V(1, 1) * (1.2 + 2 * thickness), [mp.Source(pulse(), mp.Ey, V(y=0.06))]
    layers, mirror = [mp.PML(thickness)], [mp.Mirror(mp.X)]
    sim = make(size, 40, [film], sources, boundary_layers=layers, symmetries=mirror)
    lines = flux(sim, V(0.5), V(y=1)), flux(sim, V(y=0.5), V(1))
    sim.run(until_after_sources=6)
    return powers(*lines) / powers(*lines).sum(axis=0)


scene, arguments = globals()[sys.argv[1]], json.loads(sys.argv[2])
warnings.simplefilter("ignore")
plain = scene(mp.Simulation, *arguments)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", UserWarning)
    ours = scene(media.simulation, *arguments)
warned = sorted({str(each.message) for each in caught})
print("RESULT", json.dumps([np.ravel(plain).tolist(), np.ravel(ours).tolist(), warned]))
