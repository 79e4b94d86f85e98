"""What timekeepers really send, through the whole supervisor."""

from types import MethodType

import pytest

from controller.runtime.scheduler import Scheduler
from tests.controller.runtime.steady_race import CARS, NOON_S, OURS, RACE_S, Timekeeper, hms, race

EVERY_SECTOR = dict.fromkeys(range(1, 6), 9)
RESET = '$I,"12:00:00.000","15 Nov 23"'


def timekeeper(**habits):
    keeper = Timekeeper()
    for name, habit in habits.items():
        setattr(keeper, name, MethodType(habit, keeper) if callable(habit) else habit)
    return keeper


def assert_undisturbed(heard):
    assert heard.commands_by_lap == EVERY_SECTOR
    assert [(now < 0, valid) for now, valid in heard.validity] == [(True, True)]
    assert heard.supervisor.counts.deadline_misses == 0
    assert heard.rivals == {"3", "4", "5"}
    assert (heard.soc_error, heard.place_error_m) == (pytest.approx(0, abs=0.007), pytest.approx(0, abs=45))


def missed(self, car, laps, at_s):
    return [] if laps == 2 else [(laps - (laps > 2), at_s)]


def doubled(self, car, laps, at_s):
    return [(2, at_s), (3, at_s + 1.5)] if laps == 2 else [(laps + (laps > 2), at_s)]


def doubled_and_struck_out(self, car, laps, at_s):
    return [(2, at_s), (3, at_s + 1.5)] if laps == 2 else [(laps, at_s)]


def seen_from_the_far_side(self, car, laps, at_s):
    return [(laps, at_s - 35 * (car == OURS and laps == 2))]


def test_faultless_feed_gives_a_command_for_each_mini_sector(setup):
    heard = race(setup, Timekeeper())
    assert_undisturbed(heard)
    assert {(each.race_end_s, each.race_laps) for _, each in heard.observations} == {(None, None)}


@pytest.mark.parametrize("counted", [missed, seen_from_the_far_side])
def test_wrong_crossing_does_not_move_our_car(setup, counted):
    assert_undisturbed(race(setup, timekeeper(counted=counted)))


@pytest.mark.parametrize("counted", [doubled, doubled_and_struck_out])
def test_doubled_crossing_adds_a_lap_to_no_car(setup, counted):
    heard = race(setup, timekeeper(counted=counted))
    assert_undisturbed(heard)
    assert [laps for laps, _ in heard.supervisor.estimator.now.feed.crossings["4"]] == [0, 1, 2, 3, 4]


def test_crossings_that_agree_hold_worn_tyres_true_without_gps(setup):
    """Alone, 2 % would put the car 420 m out. A lap's drift and a second's driving remain."""
    assert race(setup, Timekeeper(), wheel_error=0.02).place_error_m < 0.02 * 4259 + 2 * 43


@pytest.mark.parametrize(
    ("record", "sent_s"),
    [('$A,"R{0}","{0}",7,"Ke$ha","O, N","",1', -10), ('$COMP,"R{0}","{0}",1,"","","",""', 101)],
)
def test_cars_go_by_their_numbers_and_not_their_registrations(setup, record, sent_s):
    """The list of entries comes once, before or just after the first crossings, and outlives a restart."""
    keeper = timekeeper(
        key=lambda self, car: f"R{car}",
        extra=lambda self, now: [record.format(car) for car in CARS if now == sent_s],
    )
    heard = race(setup, keeper, restart_s=250)
    assert heard.rivals == {"3", "4", "5"}


@pytest.mark.parametrize("car_has_a_clock", [False, True])
def test_earlier_session_is_forgotten_on_the_grid(setup, car_has_a_clock):
    def word(now):
        return "Green" if now < -40 else "Finish"

    keeper = timekeeper(
        first_s=-60,
        car_has_a_clock=car_has_a_clock,
        lines=lambda self, now: (
            [
                f'$F,9999,"00:00:00","{hms(NOON_S + now)}","{hms(now + 500)}","{word(now)}"',
                '$G,1,"99",4,"00:07:00.000"',
            ]
            if now < -30
            else [RESET] * (now == -30) + list(Timekeeper.lines(self, now))
        ),
    )
    heard = race(setup, keeper)
    assert_undisturbed(heard)
    assert heard.of_kind("order")[0][0] < -20


def test_reset_with_a_refresh_keeps_the_race(setup):
    refresh = [RESET, '$G,1,"4",2,"00:03:20.000"']
    assert_undisturbed(race(setup, timekeeper(extra=lambda self, now: refresh * (now == 250))))


def test_timing_system_that_starts_again_from_zero_keeps_the_race(setup):
    keeper = timekeeper(
        extra=lambda self, now: [RESET] * (now == 240),
        flag=lambda self, now: "      " if now < 0 or 240 <= now < 260 else "Green ",
        clock_s=lambda self, now: max(now if now < 240 else now - 260, 0),
        to_go_s=lambda self, now: RACE_S - max(now, 0),
        counted=lambda self, car, laps, at_s: [(laps - 2 * (at_s > 240), at_s)],
    )
    heard = race(setup, keeper)
    assert_undisturbed(heard)
    assert heard.supervisor.estimator.now.feed.crossings["4"][-1] == (4, pytest.approx(399, abs=1))


@pytest.mark.parametrize(("car_has_a_clock", "restart_s"), [(False, None), (True, None), (True, 220)])
def test_stopped_clock_stops_no_count_and_puts_off_the_end(setup, car_has_a_clock, restart_s):
    keeper = timekeeper(
        car_has_a_clock=car_has_a_clock, clock_s=lambda self, now: max(now - min(max(now - 150, 0), 120), 0)
    )
    heard = race(setup, keeper, restart_s=restart_s)
    assert_undisturbed(heard)
    assert heard.observations[-1][1].race_end_s == pytest.approx(RACE_S + 120, abs=1.5)
    assert heard.supervisor.estimator.now.feed.crossings["4"][-1] == (4, pytest.approx(399, abs=1))


@pytest.mark.parametrize("end_s", [400, 900])
def test_new_time_limit_is_planned_for_within_seconds(setup, end_s):
    keeper = timekeeper(last_s=200, to_go_s=lambda self, now: (RACE_S if now < 150 else end_s) - max(now, 0))
    heard = race(setup, keeper)
    ends_s = [(now, each.race_end_s) for now, each in heard.observations]
    assert {each for now, each in ends_s if now < 150} == {None}
    assert {each for now, each in ends_s if now >= 151} == {end_s}
    assert min(now for now, each in ends_s if each) < 153
    # The plan is for the third lap on, and the car laps in about 100 s.
    assert heard.supervisor.progress.memory.target.plan.laps == pytest.approx((end_s - 200) / 100, abs=1)


def test_changed_digit_in_one_status_changes_nothing(setup):
    keeper = timekeeper(
        to_go_s=lambda self, now: RACE_S - max(now, 0) + 600 * (now == 160),
        clock_s=lambda self, now: max(now, 0) + 3600 * (now == 170) - 100 * (now == 180),
    )
    heard = race(setup, keeper)
    assert_undisturbed(heard)
    assert {each.race_end_s for _, each in heard.observations} == {None}


def test_laps_to_go_count_from_the_leader(setup):
    keeper = timekeeper(last_s=290, laps_to_go=lambda self, now: (9 if now < 250 else 4) - max(now, 0) // 100)
    laps = [(now, each.race_laps) for now, each in race(setup, keeper).observations]
    assert {each for now, each in laps if 105 < now < 250} == {9}
    assert {each for now, each in laps if now > 252} == {4}


@pytest.mark.parametrize("after", ["      ", "Red   ", "Green "])
def test_chequered_flag_ends_the_commands_for_good(setup, after):
    keeper = timekeeper(
        to_go_s=lambda self, now: max(250 - max(now, 0), 0),
        flag=lambda self, now: Timekeeper.flag(self, now) if now < 290 else "Finish" if now < 330 else after,
        extra=lambda self, now: [RESET] * (now == 340),
    )
    heard = race(setup, keeper)
    assert heard.commands_by_lap == {1: 9, 2: 9, 3: 9}
    assert heard.validity[1:] == [(pytest.approx(300, abs=1), False)]
    assert heard.supervisor.counts.deadline_misses == 0


def test_winner_gets_no_commands_for_another_lap(setup):
    """The flag is heard only after the crossing that brought it out."""
    keeper = timekeeper(
        to_go_s=lambda self, now: max(250 - max(now, 0), 0),
        flag=lambda self, now: Timekeeper.flag(self, now) if now < 301 else "Finish",
    )
    assert max(now for now, _ in race(setup, keeper).of_kind("order")) < 300


def test_chequered_flag_shown_by_mistake_is_taken_back(setup):
    keeper = timekeeper(flag=lambda self, now: "Finish" if 150 <= now < 155 else Timekeeper.flag(self, now))
    assert_undisturbed(race(setup, keeper))


def test_car_that_is_lost_without_an_odometer_is_invalid_until_its_crossing(setup):
    heard = race(setup, Timekeeper(), silent=range(130, 160), odometer=False)
    assert heard.validity[1:] == [(pytest.approx(132, abs=1), False), (pytest.approx(200, abs=1.5), True)]
    assert heard.commands_by_lap[3] == 9


def test_mini_sector_without_a_command_clears_the_heartbeat_whatever_the_cause(setup, monkeypatch):
    scheduled = Scheduler.next
    monkeypatch.setattr(
        Scheduler,
        "next",
        lambda self, now, progress: None if 190 < now.place.at_s < 299 else scheduled(self, now, progress),
    )
    heard = race(setup, Timekeeper())
    assert heard.validity[1] == (pytest.approx(200, abs=0.5), False)
    assert heard.validity[2] == (pytest.approx(299.5, abs=1), True)
    assert [each["mini_sector"] for _, each in heard.of_kind("miss") if each["lap"] == 3] == list(
        range(1, 10)
    )
    assert heard.supervisor.counts.deadline_misses == len(heard.of_kind("miss"))
