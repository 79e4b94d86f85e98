"""Synthetic tracks, and a lap simulation that shares no code with the product."""

import json
import math
from pathlib import Path

import numpy as np

from codegen.track.load import load_circuit

BUILTIN = Path(__file__).parents[3] / "controller" / "builtin" / "track.toml"

LIGHT_CAR = {"mass_kg": 880, "power_w": 200e3, "drag": 0.6785, "lift": 1.6284, "rolling": 0.02, "grip": 1.3}
HEAVY_CAR = {"mass_kg": 1350, "power_w": 324e3, "drag": 0.57, "lift": 1.8, "rolling": 0.012, "grip": 1.55}

STADIUM = """
segments = [
    { length_m = 500 },
    { left_deg = 180, radius_m = 50 },
    { length_m = 700 },
    { left_deg = 180, radius_m = 50 },
    { length_m = 200 },
]
"""
STADIUM_M = 1400 + 100 * math.pi


def lap_s(circuit, car=LIGHT_CAR):
    """A flat-out flying lap of a point mass. `drag` and `lift` are in newtons per (m/s)^2."""
    mass, grip, lift = car["mass_kg"], car["grip"], car["lift"]
    bend = np.abs(circuit.curvature_1pm)
    count, step_m = len(bend), circuit.length_m / len(bend)
    v2 = np.minimum(grip * 9.81 / np.maximum(bend - grip * lift / mass, 1e-9), 1e4).tolist()
    for way in (1, -1):
        for here in (way * n % count for n in range(2 * count)):
            load = mass * 9.81 + lift * v2[here]
            tyres = math.sqrt(max((grip * load) ** 2 - (mass * v2[here] * bend[here]) ** 2, 0))
            losses = car["drag"] * v2[here] + car["rolling"] * load
            force = min(tyres, car["power_w"] / math.sqrt(v2[here])) - losses if way > 0 else tyres + losses
            there = (here + way) % count
            v2[there] = min(v2[there], v2[here] + 2 * step_m * force / mass)
    return float(np.sum(step_m / np.sqrt(v2)))


def circle(radius_m, count=200):
    return radius_m * np.exp(2j * np.pi * np.arange(count) / count)


def clover(step_m=5.0, seed=0):
    """A smooth anticlockwise lap of about 2.7 km, with corners both ways, at even steps."""
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, 3)
    angle = np.linspace(0, 2 * np.pi, 40_001)
    lobes = [size * np.cos(n * angle + p) for size, n, p in zip((50, 90, 25), (2, 3, 5), phases, strict=True)]
    points = (350 + sum(lobes)) * np.exp(1j * angle)
    along_m = np.append(0, np.cumsum(np.abs(np.diff(points))))
    return np.interp(
        np.linspace(0, along_m[-1], round(along_m[-1] / step_m), endpoint=False), along_m, points
    )


def noisy(points, sigma_m, seed=0):
    return points + np.random.default_rng(seed).normal(0, sigma_m, (len(points), 2)) @ [1, 1j]


def degrees(points, latitude=50.0, longitude=6.0):
    """Longitude and latitude, from the usual series for the length of a degree on WGS 84."""
    points = np.atleast_1d(points)
    phi = math.radians(latitude)
    north = latitude + points.imag / (111_132.92 - 559.82 * math.cos(2 * phi) + 1.175 * math.cos(4 * phi))
    east_m = 111_412.84 * np.cos(np.radians(north)) - 93.5 * np.cos(3 * np.radians(north))
    return np.column_stack([longitude + points.real / east_m, north])


def csv_text(points, header="x_m,y_m", extra=""):
    rows = np.column_stack([points.real, points.imag]) if np.iscomplexobj(points) else points
    return f"{header}\n" + "".join(f"{a:.8f},{b:.8f}{extra}\n" for a, b in rows)


def feature(kind, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def ring(points, **where):
    return degrees(np.append(points, points[0]), **where).tolist()


def write(folder, name, content):
    path = folder / name
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return path


def load(folder, name, content):
    return load_circuit(write(folder, name, content))


def load_points(folder, points):
    return load(folder, "synthetic.csv", csv_text(points))


def points_of(circuit):
    return circuit.x_m + 1j * circuit.y_m


def turns(circuit):
    """1 for an anticlockwise lap, -1 for a clockwise one."""
    return np.mean(circuit.curvature_1pm) * circuit.length_m / (2 * np.pi)


def warned(circuit, words):
    return any(words in warning for warning in circuit.warnings)
