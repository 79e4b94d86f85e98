"""Synthetic races, written as each timing format would write them. Times are whole milliseconds."""

from dataclasses import dataclass
from datetime import timedelta

from hil.timing.load import load_timing

START_OF_DAY_MS = (23 * 60 + 55) * 60_000  # so that the time of day wraps on lap 3
SESSION_START_MS = 3_400_123
LENGTH_M = 4000


@dataclass
class TrueLap:
    car: str
    lap: int
    sectors_ms: tuple
    end_ms: int
    pit_in: bool = False
    pit_ms: int | None = None  # of the stop before this lap
    flag: str = "GF"

    @property
    def time_ms(self):
        return sum(self.sectors_ms)


def race(laps=10, cars=("01", "1", "7", "22", "93"), stop_on=4):
    """Car n laps in 100.123 + 0.301 n + 0.01 (lap % 7) seconds, and loses 60 s after `stop_on`."""
    rows = []
    for place, car in enumerate(cars):
        end_ms = 0
        for lap in range(1, laps + 1):
            out_lap = lap - 1 == stop_on
            sectors_ms = (30_123 + 60_000 * out_lap, 45_000 + 301 * place, 25_000 + 10 * (lap % 7))
            end_ms += sum(sectors_ms)
            flag = "FF" if lap == laps else "GF"
            rows.append(
                TrueLap(car, lap, sectors_ms, end_ms, lap == stop_on, 75_000 if out_lap else None, flag)
            )
    return rows


def clock(ms):
    """`ss.mmm`, `m:ss.mmm` or `h:mm:ss.mmm`, whichever is shortest."""
    minutes, rest = divmod(ms, 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{rest / 1000:06.3f}".lstrip("0:")


def al_kamel(laps, flags=True, sections=False):
    rows = []
    for lap in laps:
        row = {
            "NUMBER": lap.car,
            " DRIVER_NUMBER": "1",
            " LAP_NUMBER": str(lap.lap),
            " LAP_TIME": clock(lap.time_ms),
            " CROSSING_FINISH_LINE_IN_PIT": "B" if lap.pit_in else "",
            **{f" S{number}": clock(ms) for number, ms in enumerate(lap.sectors_ms, 1)},
            " KPH": f"{3600 * LENGTH_M / lap.time_ms:.1f}",
            " ELAPSED": clock(lap.end_ms),
            " HOUR": str(timedelta(milliseconds=(START_OF_DAY_MS + lap.end_ms) % 86_400_000)),
            "PIT_TIME": clock(lap.pit_ms) if lap.pit_ms else "",
            "CLASS": "GT" if lap.car == "93" else "Proto",
            **({"FLAG_AT_FL": lap.flag} if flags else {}),
        }
        if sections:
            first, second, third = lap.sectors_ms
            passed_ms = 0
            for name, ms in {"IM1a": 9000, "IM1": first - 9000, "IM2": second, "FL": third}.items():
                passed_ms += ms
                row |= {f"{name}_time": clock(ms), f"{name}_elapsed": clock(passed_ms)}
        rows.append(row)
    return rows


def pandas_time(ms):
    return "0 days " + str(timedelta(milliseconds=ms)).zfill(15 if ms % 1000 else 8)


def fastf1(laps, spell=pandas_time):
    rows, tyre_age = [], 0
    for lap in laps:
        end_ms = SESSION_START_MS + lap.end_ms
        tyre_age = 1 if lap.lap == 1 or lap.pit_ms else tyre_age + 1
        row = {
            "Time": spell(end_ms),
            "DriverNumber": lap.car,
            "LapTime": spell(lap.time_ms),
            "LapNumber": f"{lap.lap}.0",
            "PitOutTime": spell(end_ms - lap.time_ms + 20_000) if lap.pit_ms else "",
            "PitInTime": spell(end_ms - 2000) if lap.pit_in else "",
            **{f"Sector{number}Time": spell(ms) for number, ms in enumerate(lap.sectors_ms, 1)},
            "Compound": "HARD",
            "TyreLife": f"{tyre_age}.0",
            "LapStartTime": spell(end_ms - lap.time_ms),
            "TrackStatus": "124" if lap.flag == "SF" else "1",
        }
        rows.append(row | {"Sector1Time": ""} if lap.lap == 1 else row)
    return rows


def plain(laps):
    return [
        {"car": lap.car, "lap": str(lap.lap), "lap time": clock(lap.time_ms), "pit": "yes" * lap.pit_in}
        for lap in laps
    ]


def as_text(rows, separator=";"):
    return "".join(separator.join(cells) + "\n" for cells in [rows[0], *(row.values() for row in rows)])


def without(rows, *names):
    return [{name: cell for name, cell in row.items() if name.strip() not in names} for row in rows]


def load(folder, table, encoding="utf-8"):
    path = folder / "synthetic.csv"
    path.write_text(table if isinstance(table, str) else as_text(table), encoding=encoding)
    return load_timing(path)


def loaded_laps(timing):
    return [
        (entry.number, lap.number, round(lap.time_s * 1000), round(lap.end_s * 1000), lap.pit_in, lap.pit_out)
        for entry in timing.entries
        for lap in entry.laps
    ]


def true_laps(laps):
    return [(lap.car, lap.lap, lap.time_ms, lap.end_ms, lap.pit_in, bool(lap.pit_ms)) for lap in laps]
