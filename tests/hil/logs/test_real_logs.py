"""The expected figures are those published with the data, or are read from the files by other means."""

import re
from collections import defaultdict
from itertools import groupby

import can
import pytest

from controller.config.links import CanSettings
from controller.links.counts import Rejection
from controller.links.inputs import InputDecoder
from controller.links.nmea import NmeaParser
from controller.links.rmonitor import RMonitorParser
from controller.model.signals import LineCrossing, SessionReset, SessionStatus, Signal
from hil.logs.read import open_log
from tests.shared_data import shared


def decode(log, dbc, **signals):
    decoder = InputDecoder(CanSettings(dbc=str(shared(dbc)), signals=signals))
    values = defaultdict(list)
    for frame in open_log(shared(log)):
        for reading in decoder.decode(frame):
            values[reading.signal].append(reading.value)
    return decoder, {signal: (min(each), max(each)) for signal, each in values.items()}


def timing(name):
    parser = RMonitorParser()
    records = [record for chunk in open_log(shared(name)) for record in parser.feed(chunk.data)]
    flags = [
        flag.name for flag, _ in groupby(each.flag for each in records if isinstance(each, SessionStatus))
    ]
    assert not parser.counts.rejected
    return parser, records, " ".join(flags).lower()


def test_solar_car_gives_its_voltage_and_current_and_its_garbage_is_rejected():
    decoder, ranges = decode(
        "can/solar_car.asc",
        "can/solar_car.dbc",
        pack_voltage_v="TotalPackVoltage",
        pack_current_a="PackCurrent",
        soc="SOC",
        speed_mps="VehicleVelocity",
    )
    assert ranges[Signal.PACK_VOLTAGE] == pytest.approx((129.1, 130.4), abs=0.05)
    assert ranges[Signal.PACK_CURRENT] == pytest.approx((1.1, 25.8), abs=0.05)
    assert ranges[Signal.SOC][1] <= 1
    assert ranges[Signal.SPEED][1] < 40
    messages = [each for each in can.LogReader(shared("can/solar_car.asc")) if each.data]
    assert decoder.implausible == {
        Signal.SOC: sum(each.arbitration_id == 0x624 and each.data[0] > 100 for each in messages),
        Signal.SPEED: sum(each.arbitration_id == 0x503 and each.data[7] == 0xFF for each in messages),
    }


def test_combustion_car_gives_its_speed_among_unknown_ids():
    decoder, ranges = decode("can/combustion_car.log", "can/combustion_car.dbc", speed_mps="SPEED")
    counts = decoder.counts
    assert ranges[Signal.SPEED] == pytest.approx((0, 36), abs=0.5)
    assert counts.accepted + counts.ignored + counts.rejected.total() == 82_558
    assert counts.rejected[Rejection.UNKNOWN_ID] > 82_558 / 2


def test_every_format_sample_gives_the_frames_that_python_can_finds():
    paths = sorted(shared("can/formats").iterdir())
    assert paths
    for path in paths:
        theirs = [each for each in can.LogReader(path) if not (each.is_error_frame or each.is_remote_frame)]
        log = open_log(path)
        assert [(each.id, each.data) for each in log] == [(each.arbitration_id, each.data) for each in theirs]
        assert log.notes.skipped == 0, path.name


def test_receiver_with_mixed_talkers_and_noise_gives_one_fix_a_second():
    path, parser = shared("nmea/ublox8_stationary.log"), NmeaParser()
    fixes = [fix for chunk in open_log(path) for fix in parser.feed(chunk.data, chunk.time_s)]
    whole = re.findall(rb"\$GNRMC.*\*\w\w", path.read_bytes())  # the last one is cut off
    assert [fix.time_s - fixes[0].time_s for fix in fixes] == list(range(len(whole)))
    assert all(
        abs(fix.latitude_deg - 44.06) < 0.01 and abs(fix.longitude_deg + 121.31) < 0.01 for fix in fixes
    )


def test_mock_race_gives_its_standings_and_flags():
    parser, records, flags = timing("rmonitor/orbits_mock_race.txt")
    assert flags == "none green yellow green chequered none"
    assert [each.car for each in parser.standings] == ["3", "4", "1", "5", "6", "2"]
    assert [each.laps for each in parser.standings] == [8, 8, 8, 8, 7, 7]
    passings = shared("rmonitor/orbits_mock_race.txt").read_text().count("$J")
    assert sum(isinstance(each, LineCrossing) for each in records) == passings


def test_sebring_gives_its_standings_and_flags_up_to_the_reset():
    _, records, flags = timing("rmonitor/sebring_2009_test.txt")
    assert flags == "none green chequered red green red chequered none"
    session = shared("rmonitor/sebring_2009_test.txt").read_text().partition("$I")[0]
    last = {
        int(place): (car, int(laps or 0))
        for place, car, laps in re.findall(r'\$G,(\d+),"(\w+)",(\d*)', session)
    }
    standings = next(each for each in records if isinstance(each, SessionReset)).standings
    assert {each.position: (each.car, each.laps) for each in standings} == last
    crossings = [(each.car, each.race_time_s) for each in records if isinstance(each, LineCrossing)]
    assert len(crossings) == len(set(crossings))
