"""Records plans through `import boxlap`. plans.json holds those of the first release, from its checkout:

PYTHONPATH=RELEASE python record_plans.py FOLDER_WITH_SPA_RACELINE > plans.json
"""

import json
import random
import sys
import tempfile
from pathlib import Path

import boxlap

ROAD_CAR = """name = "Road EV"
mass_kg = 2200
max_power_kw = 250
max_regen_kw = 80
top_speed_kmh = 200
efficiency = 0.9
drag_area_m2 = 0.62
downforce_area_m2 = 0
rolling_resistance = 0.011
grip = 1.0
aux_power_kw = 3
[battery]
capacity_kwh = 75
connect_s = 40
charge_curve = [[0,60],[0.1,120],[0.25,150],[0.5,150],[0.6,110],[0.8,65],[0.9,35],[1,8]]
"""
FIRST_CAR = Path(__file__).parents[1] / "formats" / "desk-1" / "car.toml"  # built in to the first release
CARS = {"road": ROAD_CAR, "smaller road": ROAD_CAR + "min_soc = 0.15\n"}  # synthetic; they race at Spa


def load(race, folder, spa):
    """`race` holds the duration, the rules and the car's name."""
    lines = [f"duration = {race['duration_s']}"]
    if race["car"] in CARS:
        (folder / "car.toml").write_text(CARS[race["car"]])
        lines += ['car = "car.toml"', f"track = {json.dumps(str(spa))}"]
    else:
        lines.append(f"car = {json.dumps(str(FIRST_CAR))}")
    lines += ["[field]", "cars = 0", "[rules]"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in race["rules"].items()]
    (folder / "race.toml").write_text("\n".join(lines))
    return boxlap.load_race(folder / "race.toml")


def races():
    for hours in (0.5, 1, 6, 24):
        whole_s = int(3600 * hours)
        for rules in (
            {},
            {"finish": "time_limit"},
            {"charge": "full"},
            {"laps": int(26 * hours)},
            {"min_stops": int(3 * hours) + 1},
            {"min_stop_time": 280},
            {"max_stint_time": 700},
            {"min_stops": 3, "min_stop_time": 90, "finish": "time_limit"},
            {"pit_closed": [[0.25 * whole_s, 0.25 * whole_s + 400], [0.6 * whole_s, 0.6 * whole_s + 300]]},
            {"pit_window": [500, whole_s - 700], "max_stint_time": 1200, "min_stop_time": 120},
        ):
            yield {"car": "built-in", "duration_s": whole_s, "rules": rules}
    for car, hours in (("road", 3), ("road", 24), ("smaller road", 24)):
        for rules in ({}, {"finish": "time_limit"}, {"min_stop_time": 1500}):
            yield {"car": car, "duration_s": 3600 * hours, "rules": rules}


def states(race, rng):
    yield {}
    for in_box in (False, False, False, True):
        elapsed_s = round(race["duration_s"] * rng.uniform(0.1, 0.95))
        state = {"elapsed_s": elapsed_s, "soc": round(rng.uniform(0.2, 0.9), 3)}
        state |= {"laps_done": elapsed_s // 140, "stops_made": elapsed_s // 1100}
        state |= {"in_box_s": rng.randint(5, 60)} if in_box else {"stint_s": rng.randint(0, 150)}
        yield state | ({"closed_for_s": 250} if rng.random() < 0.2 else {})


def record(spa):
    rng = random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        for race in races():
            loaded, plans = load(race, Path(folder), spa), []
            for state in states(race, rng):
                plan = boxlap.plan(loaded, **state)
                figures = {key: round(getattr(plan, key), 5) for key in ("laps", "total_laps", "finish_s")}
                plans.append({"state": state, "status": plan.status, "stops": plan.stops, **figures})
            yield race | {"plans": plans}


if __name__ == "__main__":
    recorded = record(Path(sys.argv[1]).resolve() / "spa_raceline.csv")
    print("[\n" + ",\n".join(map(json.dumps, recorded)) + "\n]")
