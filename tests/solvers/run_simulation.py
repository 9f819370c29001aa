"""Runs under the Python that has Meep, beside an exported module called ``media``.

It takes the name of a task and its arguments as JSON. A scene is the text of Meep's keywords.
"""

import json
import sys
import warnings

import meep as mp
import numpy as np

sys.path.insert(0, ".")
import media

V, INF, F = mp.Vector3, mp.inf, float(np.mean(media.fitted_frequencies))
mp.verbosity(0)


def keywords(scene):
    return eval(f"dict({scene})", globals() | vars(media))


def arranged(scene):
    """Return the simulation, and what it warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sim = media.simulation(**keywords(scene))
        sim.init_sim()
    return sim, [str(each.message) for each in caught]


def refusal(scene):
    try:
        arranged(scene)
    except ValueError as error:
        return str(error)
    return None


def layout(scene, inner):
    """Compare with Meep's own simulation at random points. `inner` is the corner of the PML."""
    (sim, warned), plain = arranged(scene), mp.Simulation(**keywords(scene))
    sim = mp.Simulation(**keywords(scene) | sim._given)

    def medium_at(sim, point):
        holders = [shape.material for shape in sim.geometry if mp.is_point_in_object(point, shape)]
        return holders[-1] if holders else sim.default_material

    low = 0 if plain.dimensions == mp.CYLINDRICAL else -0.5
    points = np.random.default_rng(0).uniform([low, -0.5, -0.5], [low + 1, 0.5, 0.5], (1500, 3))
    found = {"other index": 0, "changed inside": 0, "terms in the layer": 0, "twins": 0}
    for point in points * np.array([*sim.cell_size]):
        ours, theirs = (medium_at(each, V(*point)) for each in (sim, plain))
        found["other index"] += not np.allclose(ours.epsilon(F), theirs.epsilon(F), rtol=1e-6)
        is_changed = len(ours.E_susceptibilities) != len(theirs.E_susceptibilities)
        found["twins"] += is_changed
        found["changed inside"] += is_changed and all(abs(point) < np.subtract(inner, 0.25))
        found["terms in the layer"] += bool(ours.E_susceptibilities) and any(abs(point) > inner)
    absorbers = [type(layer) is mp.Absorber for layer in sim.boundary_layers]
    return found | {"absorbers": sum(absorbers), "warned": warned}


def stepped_epsilon(scene, inner):
    """The largest difference from Meep's own ε, on the pixels within some corner."""
    ours, plain = arranged(scene)[0], mp.Simulation(**keywords(scene))
    plain.init_sim()
    arrays = [sim.get_array(mp.Dielectric, center=V(), size=V(*inner) * 2) for sim in (ours, plain)]
    return np.abs(arrays[0] - arrays[1]).max()


def after(scene, edit):
    """Run some statements on a new simulation. Return its refusal, or else its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            names = globals() | vars(media) | {"sim": media.simulation(**keywords(scene))}
            exec(edit, names)
            names["sim"].init_sim()
        except ValueError as error:
            return str(error)
    return [str(each.message) for each in caught if each.category is UserWarning]


def growth(scene, periods, field="Hz", plain=False):
    """The field in the second half of a run over that in the first, after a sharp pulse."""
    kick = mp.Source(mp.GaussianSource(1.5 * F, fwidth=12 * F), getattr(mp, field), V(0.09, 0.09))
    sim = (mp.Simulation if plain else media.simulation)(**keywords(scene), sources=[kick])
    peaks = []
    try:
        for _ in range(20):
            sim.run(until=periods / 20 / F)
            peaks.append(np.abs(sim.get_array(component=kick.component)).max())
    except RuntimeError:  # Meep has found NaN
        return np.inf
    return max(peaks[10:]) / max(peaks[:10])


def ridge_reflection():
    """The share of a ridge's mode that comes back from 1 µm of boundary, in three dimensions.

    A monitor on a grid finds some backward wave in any field. That part is the same at every place,
    while the phase of a reflection turns, so several monitors tell them apart.
    """
    across, parity = V(0, 1.6, 1.6), {"eig_parity": mp.ODD_Y}
    pulse = mp.GaussianSource(F, fwidth=0.3 * F)
    sim = media.simulation(
        cell_size=V(4.2, 2.4, 2.4),
        resolution=20,
        boundary_layers=[mp.PML(1, mp.X), mp.PML(0.4, mp.Y), mp.PML(0.4, mp.Z)],
        geometry=[
            mp.Block(V(INF, INF, 2), center=V(z=-1.11), material=media.oxide),
            mp.Block(V(INF, 0.5, 0.22), material=media.core),
        ],
        sources=[mp.EigenModeSource(pulse, V(-0.8), size=across, **parity)],
        symmetries=[mp.Mirror(mp.Y, phase=-1)],
    )
    places = np.array([0.3, 0.4, 0.5, 0.6])
    monitors = [sim.add_mode_monitor(F, 0, 1, mp.ModeRegion(V(x), across)) for x in places]
    sim.run(until_after_sources=25)
    modes = [sim.get_eigenmode_coefficients(monitor, [1], **parity) for monitor in monitors]
    ratios = [mode.alpha[0, 0, 1] / mode.alpha[0, 0, 0] for mode in modes]
    turning = np.exp(-4j * np.pi * modes[0].kpoints[0].x * places)
    return abs(np.polyfit(turning, ratios, 1)[0]) ** 2


def stack(widths, frequencies):
    """The transmittance of layers of core and oxide in turn, with oxide on both sides."""
    middles, fluxes = np.cumsum(widths) - np.divide(widths, 2) - 0.9871, []
    layers = [
        mp.Block(V(INF, INF, width), center=V(z=middle), material=media.core)
        for width, middle in zip(widths[::2], middles[::2], strict=True)
    ]
    for geometry in [], layers:
        sim = media.simulation(
            cell_size=V(z=6),
            dimensions=1,
            boundary_layers=[mp.PML(1)],
            default_material=media.oxide,
            geometry=geometry,
            sources=[mp.Source(mp.GaussianSource(F, fwidth=F), mp.Ex, V(z=-1.6))],
        )
        monitor = sim.add_flux(frequencies, mp.FluxRegion(V(z=1.6)))
        sim.run(until_after_sources=500)
        fluxes.append(mp.get_fluxes(monitor))
    return np.divide(fluxes[1], fluxes[0]).tolist()


def design_region():
    """ε that Meep steps in a MaterialGrid full of core, without `simulation` and with it."""
    grid = mp.MaterialGrid(V(2, 2), mp.air, media.core, weights=np.ones(4))
    scene = {"cell_size": V(1, 1), "resolution": 30, "geometry": [mp.Block(V(1, 1), material=grid)]}
    found = []
    for make in mp.Simulation, media.simulation:
        sim = make(**scene)
        sim.init_sim()
        found.append(sim.get_epsilon_point(V(), F).real)
    return [*found, media.core.epsilon(F)[0, 0].real]


def value(expression):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = eval(expression, globals() | vars(media))
    return found, [str(each.message) for each in caught]


print("RESULT", json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2])), default=float))
