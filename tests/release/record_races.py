"""Races through `import boxlap`. races.json holds what the first release gave, from its checkout:

PYTHONPATH=RELEASE python record_races.py FOLDER_OF_REAL_DATA > races.json
"""

import json
import sys
import tempfile
from pathlib import Path

import boxlap

CAR = Path(__file__).parents[1] / "formats" / "desk-1" / "car.toml"  # the first release's built-in one
# Each is the race file, the policy, and the lap time of one synthetic rival that starts ahead.
SHORT = {
    "alone": ('duration = "25m"\n[start]\nsoc = 0.5\n', "lookahead", None),
    "rules": ('duration = "25m"\n[rules]\nmin_stops = 2\nmax_stint_time = "10m"\n', "lookahead", None),
    "paper": ('duration = "6m"\n[start]\ngrid_position = 2\n', "paper", 112.0),
    "lookahead": ('duration = "6m"\n[start]\ngrid_position = 2\n', "lookahead", 112.0),
}
STUDIES = {
    "builtin": (None, None),
    "gr_cup": ("tracks/indianapolis.geojson", "timing/indianapolis_2025_grcup.csv"),
    "spa": ("tracks/spa_raceline.csv", "timing/spa_2019_wec.csv"),
}
RUNS, FIRST_SEED = 200, 5001


def short_race(name, folder):
    text, policy, rival_s = SHORT[name]
    if rival_s:
        rows = "".join(f"7,{lap},{rival_s}\n" for lap in range(1, 6))
        (folder / "timing.csv").write_text(f"car,lap,lap time\n{rows}")
        text = f'timing = "timing.csv"\n{text}'
    (folder / "race.toml").write_text(f"{text}[field]\ncars = 0\n")
    result = boxlap.simulate(boxlap.load_race(folder / "race.toml", car=CAR), policy)
    return {
        "laps": round(result.laps, 4),
        "stops": len(result.stops),
        "decisions": [[each.lap, each.sector, str(each.action)] for each in result.decisions],
    }


def study(name, data, race_file=None):
    """The laps of `lookahead` in each drawn run."""
    track, timing = (each and Path(data) / each for each in STUDIES[name])
    race = boxlap.load_race(race_file, car=CAR, track=track, timing=timing)
    runs = boxlap.compare(race, ["lookahead"], runs=RUNS, seed=FIRST_SEED).runs
    return [round(run.policies["lookahead"].laps, 4) for run in runs]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        short = {name: short_race(name, Path(scratch)) for name in SHORT}
    print(json.dumps({"short": short, "studies": {name: study(name, sys.argv[1]) for name in STUDIES}}))
