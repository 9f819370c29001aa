"""The benchmarks' scenes, for the Python that has Meep. It is sent one job as JSON, in µm."""

import json
import re
import sys
import time
from pathlib import Path

import meep as mp
import numpy as np


def film(medium, resolution, thickness, frequencies):
    """Return the transmittance of a film of whole pixels, whose faces lie between grid points."""
    centre = np.mean(frequencies)
    pulse = mp.GaussianSource(centre, fwidth=centre)
    middle = mp.Vector3(z=thickness / 2 - 0.25 / resolution)
    layer = mp.Block(mp.Vector3(mp.inf, mp.inf, thickness), center=middle, material=medium)
    fluxes = []
    for geometry in ([], [layer]):
        simulation = mp.Simulation(
            cell_size=mp.Vector3(z=6),
            resolution=resolution,
            geometry=geometry,
            dimensions=1,
            eps_averaging=False,
            boundary_layers=[mp.PML(1)],
            sources=[mp.Source(pulse, mp.Ex, mp.Vector3(z=-1))],
        )
        monitor = simulation.add_flux(frequencies, mp.FluxRegion(mp.Vector3(z=1.5)))
        simulation.run(until_after_sources=100 / centre)
        fluxes.append(mp.get_fluxes(monitor))
    return np.divide(fluxes[1], fluxes[0]).tolist()


def sphere(medium, resolution, radius, frequency):
    """Return the frequency of a sphere's lowest TE resonance with l = 2, near a given one."""
    point = radius * mp.Vector3(0.45, 0.2, 0.45)
    simulation = mp.Simulation(
        cell_size=mp.Vector3(2, 2, 2),
        resolution=resolution,
        geometry=[mp.Sphere(radius, material=medium)],
        boundary_layers=[mp.PML(0.4)],
        symmetries=[mp.Mirror(mp.X, -1), mp.Mirror(mp.Y, -1), mp.Mirror(mp.Z, -1)],
        sources=[
            mp.Source(mp.GaussianSource(frequency, fwidth=0.5 * frequency), mp.Ey, at, amplitude=s)
            for at, s in _images(point)
        ],
    )
    finder = mp.Harminv(mp.Ey, point, frequency, 0.2 * frequency)
    finder.Q_thresh = 10
    simulation.run(mp.after_sources(finder), until_after_sources=20 / frequency)
    return max(finder.modes, key=lambda mode: abs(mode.amp)).freq


def layers(media, resolution):
    """Return the distinct terms of some media, and the seconds of 300 steps in three dimensions."""
    blocks = [
        mp.Block(mp.Vector3(1, 1, 0.2), center=mp.Vector3(z=0.2 * at), material=medium)
        for at, medium in enumerate(media[:-1])
    ]
    source = mp.Source(mp.GaussianSource(0.65, fwidth=0.1), mp.Ex, mp.Vector3())
    simulation = mp.Simulation(
        mp.Vector3(2, 2, 2), resolution, blocks, [source], default_material=media[-1]
    )
    simulation.init_sim()
    start = time.process_time()
    simulation.run(until=150 / resolution)
    terms = {(term.frequency, term.gamma) for each in media for term in each.E_susceptibilities}
    return len(terms), time.process_time() - start


def _images(point):
    """Yield the places and signs of sources of Ey that are odd in all three mirrors."""
    for x in (-1, 1):
        for y in (-1, 1):
            for z in (-1, 1):
                yield mp.Vector3(x * point.x, y * point.y, z * point.z), x * z


def peak_megabytes():
    # The peak that getrusage gives would include that of the parent process.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


job, exported = json.load(sys.stdin), {}
exec(job.pop("source"), exported)
mp.verbosity(0)
start, before = time.process_time(), peak_megabytes()
result = globals()[job.pop("scene")](exported["medium"], **job)
print("RESULT", json.dumps([result, time.process_time() - start, peak_megabytes() - before]))
