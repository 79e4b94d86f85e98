"""The estimators on the signals of a real car, whose state of charge stands still and then drops."""

from dataclasses import replace

import numpy as np
import pytest

from boxlap.race import Race
from controller.links.inputs import BatteryMessage, InputEncoder, MotionMessage, StatusMessage
from controller.model.signals import ChargerState, Flag
from controller.model.track.grid import LapKind
from controller.runtime.log.state import read_state
from hil.bench.replay import replay
from tests.hil.bench.rig import EPOCH_S, config_of
from tests.loops import alone, watch, with_car
from tests.shared_data import shared

# By the team's figures, with the grip at which a lap is about flat out, on a synthetic course of its length.
CAR = """mass_kg = 288
max_power_kw = 80
max_regen_kw = 1
top_speed_kmh = 62
efficiency = 0.85
drag_area_m2 = 1.5
downforce_area_m2 = 2.18
rolling_resistance = 0.02
grip = 1.2
aux_power_kw = 0.3
battery = {capacity_kwh = 7, max_soc = 1.0, charge_curve = [[0, 1]]}
"""
SLALOM = "{left_deg=45,radius_m=12},{right_deg=90,radius_m=12},{left_deg=45,radius_m=12}"
HALF = (
    f"{{length_m=40}},{SLALOM},{{length_m=70}},{SLALOM},{{length_m=40}},{{right_deg=90,radius_m=15}},"
    "{length_m=70},{right_deg=180,radius_m=6},{length_m=20},{left_deg=180,radius_m=6},{length_m=50},"
    "{right_deg=90,radius_m=25},{length_m=40}"
)


def frames(time_s, distance_m, speed_mps, *battery):
    can, start_s = InputEncoder(), time_s[np.argmax(speed_mps > 2)]
    for at_s, at_m, at_mps, *readings in zip(time_s, distance_m, speed_mps, *battery, strict=True):
        racing, sent_s = at_s >= start_s, EPOCH_S + at_s
        motion, odometer = can.encode(MotionMessage(at_s - start_s if racing else None, at_m, at_mps), sent_s)
        status = StatusMessage(False, ChargerState.UNPLUGGED, Flag.GREEN if racing else Flag.NONE, False)
        yield from (
            motion,
            *can.encode(BatteryMessage(*readings), sent_s),
            *can.encode(status, sent_s),
            odometer,
        )


def test_consumption_stays_within_5_percent_of_the_measured_from_the_fourth_lap(tmp_path):
    log = np.genfromtxt(shared("telemetry/fsae_michigan_2025.csv"), delimiter=",", skip_header=1)
    time_s, speed_kmh, percent, voltage_v, current_a = log[:, [0, 1, 10, 12, 13]].T
    speed_mps = speed_kmh.clip(min=0) / 3.6
    distance_m, drawn_j = np.cumsum(speed_mps) / 10, np.cumsum(voltage_v * current_a) / 10
    (tmp_path / "car.toml").write_text(CAR)
    (tmp_path / "track.toml").write_text(f"pit_speed_kmh = 20\nsegments = [{HALF},{HALF}]\n")
    (tmp_path / "race.toml").write_text('duration = "14m"\ncar = "car.toml"\ntrack = "track.toml"\n')
    setup, learned = Race(tmp_path / "race.toml").setup, {}

    def record(kind, **content):
        if kind == "state" and (memory := read_state(content).progress.memory).lap >= 4:
            learned[memory.lap] = memory.history.parameters.drain

    events = frames(time_s, distance_m, speed_mps, percent / 100, voltage_v, current_a)
    replay(config_of(setup), events, record)
    lap_j = drawn_j[-1] / distance_m[-1] * setup.circuit.length_m
    measured = lap_j / setup.maps.reference.profile(LapKind.BASE, 0).used_j[-1]
    assert lap_j == pytest.approx(0.147 * 3.6e6, rel=0.02)
    assert learned == pytest.approx(dict.fromkeys(range(4, 13), measured), rel=0.05)


def test_a_battery_that_is_smaller_than_its_file_says_is_planned_for(scenario):
    """Its level falls a tenth faster than the meter counts."""
    race = with_car(alone(scenario, 25), energy=1.1)

    def metered(observation):
        return replace(observation, gauge_j=(observation.energy_j - race.start_j) * (1 - 1 / 1.1))

    result, steps = watch(race, sense=metered)
    estimate = steps[-1].memory.history.parameters
    assert result.finished
    assert estimate.consumption == pytest.approx(1, abs=0.01)
    assert 1.06 < estimate.drain < 1.1
