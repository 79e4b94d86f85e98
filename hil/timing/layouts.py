"""What each timekeeper calls its columns, and how its tables differ from the others'.

To add a format, name it in `model.Format`, and add a `Layout` to `LAYOUTS`. Its column names go in
`COMMON_NAMES`, or in its own `names` if they mean something else in other tables. spelling.py reads times,
flags and pit marks. With a writer in tests/hil/timing/timekeepers.py, the tests and the benchmark cover it.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from hil.timing.model import Format


class Field(StrEnum):
    """What a column can hold, by the name under which a user maps it."""

    CAR = "car"
    LAP = "lap"
    TIME = "lap_time"
    CLASS = "class"
    FLAG = "flag"
    PIT = "pit"
    PIT_OUT = "pit_out"
    ELAPSED = "elapsed"  # at the end of the lap, since the start of the race
    SESSION_TIME = "session_time"  # at the end of the lap, since some time before the start
    TIME_OF_DAY = "time_of_day"  # at the end of the lap
    LAP_START = "lap_start"
    SPEED = "average_kmh"
    PIT_TIME = "pit_time"  # of the stop before this lap
    PIT_ENTRY = "pit_entry_time"
    PIT_EXIT = "pit_exit_time"
    TRACK_STATUS = "track_status"
    COMPOUND = "compound"
    TYRE_AGE = "tyre_age"


CLOCKS = (Field.ELAPSED, Field.SESSION_TIME, Field.TIME_OF_DAY, Field.LAP_START)  # the preferred one first

# Names that mean the same in any table, as `title_key` leaves them, the preferred one first.
COMMON_NAMES = {
    Field.CAR: "carnumber carno carnr carnum racenumber racingnumber startnumber startno startnummer startnr "
    "stnr bib kartnumber kartno vehiclenumber number no nr num car carid kart vehicle # competitornumber "
    "competitor drivernumber driverno driver driverid",
    Field.LAP: "lap lapnumber lapno lapnr lapnum laps lapcount runde rundenr",
    Field.TIME: "laptime laptm lapduration rundenzeit rundenzeitinsekunden time",
    Field.CLASS: "class carclass classname category klassekurz klasse",
    Field.FLAG: "flag flags flagatfl lapflag trackflag flagstatus flagstate",
    Field.PIT: "pit pitin pitstop inlap pitted inpit ispit pitlap ispitlap ispitinlap "
    "crossingfinishlineinpit",
    Field.PIT_OUT: "pitout outlap pitoutlap ispitoutlap",
    Field.ELAPSED: "elapsed elapsedtime elapsedtm racetime totaltime totaltm",
    Field.SESSION_TIME: "sessiontime sessionelapsed",
    Field.TIME_OF_DAY: "timeofday tod daytime crossingtime passingtime clocktime timestamp hour tageszeit",
    Field.LAP_START: "datestart lapstart lapstarttime lapstartdate",
}
SECTOR = re.compile(r"(?:duration)?(?:s|sec|sect|sector|sektor|split)(\d{1,2})(?:time|tm|zeit|large)?")


@dataclass(frozen=True)
class Layout:
    format: Format
    signs: tuple[str, ...] = ()  # the header has each of these names, or one of those that `|` joins
    unless: str = ""  # and none of these
    names: Mapping[Field, str] = field(default_factory=dict)  # ahead of the common ones
    timed_from_signal: bool = False  # lap 1 starts at the signal, not at the car's own crossing of the line
    clock_error_s: float = 0.0  # of a clock that is only approximate
    fills_clock: bool = False  # on every row, so a last row without it was cut off
    shows_finish: bool = False  # so flags without a finish flag are those of a race that is still running
    has_sections: bool = False  # finer loops, each as a `_time` and an `_elapsed`
    pandas_times: bool = False
    adds_unfinished_lap: bool = False
    stray_cells: bool = False  # columns that are not read hold unquoted separators

    def fits(self, names: set[str]) -> bool:
        signs = all(not names.isdisjoint(sign.split("|")) for sign in self.signs)
        return signs and names.isdisjoint(self.unless.split("|") if self.unless else ())

    def keys(self, wanted: Field) -> list[str]:
        return f"{self.names.get(wanted, '')} {COMMON_NAMES.get(wanted, '')}".split()


_FASTF1_ONLY = "time|lapstarttime|pitintime|pitouttime|trackstatus|stint|compound"

# The first that fits is used.
LAYOUTS = (
    Layout(
        Format.AL_KAMEL,
        ("number", "lapnumber", "laptime", "drivernumber|crossingfinishlineinpit|elapsed|hour|kph|flagatfl"),
        names={
            Field.CAR: "number",
            Field.LAP: "lapnumber",
            Field.FLAG: "flagatfl",
            Field.PIT: "crossingfinishlineinpit",
            Field.SPEED: "kph",
            Field.PIT_TIME: "pittime",
        },
        timed_from_signal=True,
        fills_clock=True,
        shows_finish=True,
        has_sections=True,
    ),
    # Its names differ from FastF1's only by their blanks.
    Layout(Format.NATSOFT, ("driver number", "lap number", "sector 1 time"), unless=_FASTF1_ONLY),
    Layout(
        Format.FASTF1,
        ("drivernumber|driver", "lapnumber", "laptime", f"{_FASTF1_ONLY}|sector1time"),
        unless="car|carnumber|number|no|nr|bib",
        names={
            Field.LAP: "lapnumber",
            Field.SESSION_TIME: "time",
            Field.LAP_START: "lapstarttime",
            Field.PIT_ENTRY: "pitintime",
            Field.PIT_EXIT: "pitouttime",
            Field.TRACK_STATUS: "trackstatus",
            Field.COMPOUND: "compound",
            Field.TYRE_AGE: "tyrelife",
        },
        timed_from_signal=True,
        pandas_times=True,
        adds_unfinished_lap=True,
    ),
    # Its documentation calls `date_start` approximate; the bound is our assumption.
    Layout(Format.OPENF1, ("lapduration", "datestart|durationsector1|ispitoutlap"), clock_error_s=2.0),
    Layout(Format.WIGE, ("stnr", "rundenr")),
    Layout(Format.SWISS_TIMING, ("sector1time", "speedtrap1|bib")),
    Layout(Format.TSL, ("nr", "lapnumber", "sessiontime|timeofday")),
    Layout(Format.SPEEDHIVE, ("difftolastlap|difftobestlap",), stray_cells=True),
    Layout(Format.ORBITS, ("laptm|s1tm|leadlap",), names={Field.CAR: "no carid"}),
    Layout(Format.PLAIN),
)

_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
}


def title_key(title: str) -> tuple[str, float | None]:
    """A name without case, punctuation, remarks in brackets or unit, and that unit in seconds."""
    spaced = re.sub(r"(?<=[a-z\d])(?=[A-Z])", " ", title[:80]).lower()
    name, *remark = re.split(r"[(\[]", spaced, maxsplit=1)
    words = re.findall(r"[^\W_]+", name)
    unit = words.pop() if len(words) > 1 and words[-1] in _UNITS_S else "".join(remark).strip(")] ")
    return "".join(words) or name.strip(), _UNITS_S.get(unit)
