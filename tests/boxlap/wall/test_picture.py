"""From the car's messages to the wall's state. The field is synthetic, and its figures are worked by hand."""

import json
from dataclasses import replace

import pytest

from boxlap.wall.document import laps_document, state_document
from boxlap.wall.journal import Journal
from boxlap.wall.wall import Wall
from controller.links.radio.messages import Lap, PlanPage, Status, StintRow, Tower, TowerRow
from controller.model.track.grid import LapKind
from tests.boxlap.wall.rig import RACE, config, offline_wall, state, tell

GREEN = Status(race=RACE, race_id=1, flag="green", timing_ok=True)


def row(car, laps, crossed_s, car_class="E", lap_s=100.0, **values):
    return TowerRow(
        car=car, car_class=car_class, position=1, laps=laps, crossed_s=crossed_s, lap_s=lap_s, **values
    )


def page(count, first, *last_laps, **values):
    rows = [
        StintRow(last_lap=lap, laps=5, ends_s=100.0 * lap, lap_kwh=2, lap_s=100, end_soc=0.1, standing_s=lap)
        for lap in last_laps
    ]
    facts = {"lap": 11, "status": "optimal", "race_laps": 35.5, "finish_s": 3650, "flag_margin_kwh": 0.2}
    return PlanPage(**facts, stops=count - 1, stint_count=count, first_stint=first, stints=rows, **values)


@pytest.fixture
def wall(setup):
    """We have just begun lap 11."""
    wall = offline_wall(setup, our_class="E")
    cars = [row("us", 10, 1000), row("1", 11, 990, "GT", 90), row("2", 10, 995), row("3", 10, 980, "GT")]
    cars += [row("4", 9, 920), row("5", 9, 970), row("6", 2, 200)]
    tell(wall, 0.0, GREEN, state(1000.0, lap=11), Tower(cars=cars))
    return wall


def test_tower_gives_places_in_class_and_gaps_to_us(wall):
    found = state_document(wall, 0.0)
    assert (found["position"], found["class_position"]) == (4, 2)
    assert [(car["car"], car["class_position"], car["gap_s"]) for car in found["cars"]] == [
        *(("1", 1, -100), ("3", 2, -20), ("2", 1, -5), ("us", 2, 0)),
        *(("4", 3, 20), ("5", 4, 70), ("6", 5, 700)),
    ]
    assert [car["car"] for car in found["cars"] if car["is_gone"]] == ["6"]


def test_first_lap_has_us_on_our_grid_slot(setup):
    wall = Wall(replace(config(setup), grid_position=2), Journal())
    tell(wall, 0.0, GREEN, state(5.0))
    assert state_document(wall, 0.0)["position"] is None  # without a feed
    grid = [row(car, 0, 0).model_copy(update={"position": slot}) for car, slot in (("8", 2), ("9", 1))]
    tell(wall, 0.0, Tower(cars=grid))
    assert [(car["car"], car["gap_s"]) for car in state_document(wall, 0.0)["cars"]] == [
        (each, None) for each in ("9", "us", "8")
    ]


def test_stop_now_rejoins_behind_the_cars_within_its_loss(wall, setup):
    laps_s = {kind: setup.maps.reference.profile(kind, setup.usual_pace).elapsed_s[-1] for kind in LapKind}
    wall.stop_now_s = 50 - (laps_s[LapKind.IN] + laps_s[LapKind.OUT] - 2 * laps_s[LapKind.BASE])
    tell(wall, 0.0, page(2, 0, 15, 20))
    rejoin = state_document(wall, 0.0)["rejoin"]
    assert (rejoin["lost_s"], rejoin["position"], rejoin["class_position"]) == (pytest.approx(50), 5, 3)
    # Back at the line at 1150 s: car 4 passed it at 1120 s, and cars 1 and 5 will at 1170 s.
    assert rejoin["ahead"] == {"car": "4", "gap_s": pytest.approx(30)}
    assert rejoin["behind"]["gap_s"] == pytest.approx(20)


def test_cars_under_a_red_flag_stand_still_and_are_not_late(wall):
    before = {car["car"]: car["place"] for car in state_document(wall, 0.0)["cars"]}
    tell(wall, 0.0, GREEN.model_copy(update={"flag": "red"}), state(1600.0, lap=11))
    cars = state_document(wall, 0.0)["cars"]
    assert {car["car"]: car["place"] for car in cars} == before
    assert [car["car"] for car in cars if car["is_overdue"]] == ["6"]


def test_long_lap_under_green_shows_what_a_rival_s_stop_costs(wall):
    tell(wall, 0.0, Tower(cars=[row("2", 11, 1165, last_lap_s=170), row("3", 11, 1082, last_lap_s=102)]))
    assert wall.picture.rival_stop_s == 70


def test_pages_of_a_plan_join_and_a_shorter_plan_replaces_them(wall):
    tell(wall, 0.0, page(4, 0, 15, 20), page(4, 2, 25, 30))
    found = state_document(wall, 0.0)
    assert [(each["first_lap"], each["last_lap"]) for each in found["stints"]] == [
        (11, 15),
        (16, 20),
        (21, 25),
        (26, 30),
    ]
    assert [found["next_stop"][key] for key in ("lap", "in_laps", "in_s", "stops_left")] == [15, 5, 500, 3]
    tell(wall, 0.0, page(2, 0, 14, 30, runs_dry=True))
    found = state_document(wall, 0.0)
    assert (len(found["stints"]), found["finish"]["makes_it"]) == (2, "no")


def test_wall_asks_for_the_laps_that_it_lacks(wall):
    tell(wall, 0.0, *(Lap(lap=lap, time_s=100.0 * lap) for lap in (1, 2, 6, 10)))
    ((topic, payload),) = wall.outgoing(0.0)
    assert (topic, json.loads(payload)["laps"]) == ("resend", [[7, 9], [3, 5]])
    assert wall.outgoing(1.0) == []


def test_another_race_starts_a_clean_sheet(wall):
    tell(wall, 0.0, Lap(lap=1, time_s=100.0), GREEN.model_copy(update={"race": "other", "race_id": 2}))
    found = state_document(wall, 0.0)
    assert ([car["car"] for car in found["cars"]], laps_document(wall, 10)["laps"]) == (["us"], [])
    assert [each["name"] for each in found["alerts"]] == ["other_race"]


@pytest.mark.parametrize(
    "payload",
    [b"", b"\xff", b"[]", b'{"session":"a","clock_s":1,"valid":true,"time_s":"nan"}', b" " * 70_000 + b"{}"],
    ids=["empty", "binary", "list", "nan", "long"],
)
def test_damaged_message_is_refused_and_the_data_ages(wall, payload):
    wall.hear("state", payload, 5.0)
    found = state_document(wall, 7.0)
    assert (found["lap"], found["age_s"], wall.journal.refusals) == (11, 7.0, 1)
