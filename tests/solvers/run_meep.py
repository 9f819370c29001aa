"""Runs under the Python that has Meep: reads a list of jobs as JSON, and writes their results."""

import json
import sys
from pathlib import Path

import numpy as np


def epsilon(mp, medium, frequencies):
    values = [complex(medium.epsilon(frequency)[0, 0]) for frequency in frequencies]
    return [[value.real, value.imag] for value in values]


def reflectance(mp, medium, resolution, low, high, count):
    """Of a half-space at normal incidence, in one dimension."""
    centre, width, monitor = (low + high) / 2, high - low, mp.Vector3(z=-0.5)
    pulse = mp.GaussianSource(centre, fwidth=1.5 * width)
    half_space = mp.Block(mp.Vector3(mp.inf, mp.inf, 6), center=mp.Vector3(z=3), material=medium)
    incident = None
    for geometry in ([], [half_space]):
        sim = mp.Simulation(
            mp.Vector3(z=10),
            resolution,
            geometry,
            dimensions=1,
            eps_averaging=False,
            boundary_layers=[mp.Absorber(4)],
            sources=[mp.Source(pulse, mp.Ex, mp.Vector3(z=-0.8))],
        )
        flux = sim.add_flux(centre, width, count, mp.FluxRegion(monitor))
        if incident:
            sim.load_minus_flux_data(flux, incident[0])
        sim.run(until_after_sources=60)
        incident = incident or (sim.get_flux_data(flux), np.array(mp.get_fluxes(flux)))
    return (-np.array(mp.get_fluxes(flux)) / incident[1]).tolist()


def growth(mp, medium, resolution, dimensions, until):
    """The field after a time over that just after a kick, in a periodic cell of the medium."""
    side = 32 // 2 ** (dimensions - 1) / resolution
    cell = [mp.Vector3(z=side), mp.Vector3(side, side), mp.Vector3(side, side, side)]
    kick = mp.Source(mp.GaussianSource(resolution / 8, fwidth=resolution / 2), mp.Ex, mp.Vector3())
    sim = mp.Simulation(
        cell[dimensions - 1],
        resolution,
        dimensions=dimensions,
        default_material=medium,
        k_point=mp.Vector3(),
        sources=[kick],
    )

    def peak(duration):
        seen = []
        sim.run(
            lambda sim: seen.append(abs(sim.get_field_point(mp.Ex, mp.Vector3()))), until=duration
        )
        return np.max(seen)

    try:
        early = peak(40 / resolution)
        sim.run(until=until)
        return float(np.nan_to_num(peak(40 / resolution) / early, nan=np.inf))
    except RuntimeError as error:
        if "NaN" not in str(error):
            raise
        return np.inf


def main():
    path, results = Path(sys.argv[1]), []
    for job in json.loads(path.read_text()):
        names = {}
        exec(job.pop("source"), names)
        names["mp"].verbosity(0)
        results.append(globals()[job.pop("task")](names["mp"], names["medium"], **job))
    path.write_text(json.dumps(results))


if __name__ == "__main__":
    main()
