from dataclasses import replace

import numpy as np
import pytest

from boxlap.output import documents
from boxlap.race import Overrides, Race
from controller.config.cautions import Caution
from controller.core import Controller
from controller.model.decision import Source
from controller.model.heat import ThermalMass, ThermalParts
from controller.model.ledger import Work
from controller.model.orders import Order, OrderKind, Reply
from controller.runtime.configuration import compared_policies
from controller.tactics.policy import POLICIES, paper
from hil.montecarlo.scores import scores
from hil.montecarlo.study import Study
from hil.world.events import Events, Penalty
from hil.world.periods import Period
from hil.world.scenario import TimedOrder
from hil.world.simulate import race_to_the_end
from hil.world.synthetic import synthetic_field
from hil.world.world import World
from tests.cars import WITHOUT_HEAT
from tests.hil.world.scripted import crew, leave, scripted, series
from tests.races import flat_out, rival


def loaded(tmp_path, text, warn=lambda warning: None):
    (tmp_path / "race.toml").write_text(text)
    return Race(tmp_path / "race.toml", Overrides(car=WITHOUT_HEAT), warn=warn).scenario


@pytest.mark.parametrize(("ours", "place", "of"), [("gt", 2, 3), ("Cup", 1, 1), ("", 3, 4)])
def test_place_in_class_counts_only_our_class(scenario, ours, place, of):
    field = (("LMP", 85.0), ("GT", 90.0), ("GT", 120.0))
    rivals = (replace(rival(str(n), [lap_s] * 5), car_class=name) for n, (name, lap_s) in enumerate(field))
    result = scripted(replace(series(scenario, *rivals, laps=2), car_class=ours))
    assert (result.position, result.class_position, result.class_size) == (3, place, of)


def test_document_gives_the_finish_the_drivers_and_each_stops_work(scenario):
    race = series(scenario, drivers=crew(), tyres={}, driver_change_time=25, charge="none")
    document = documents.result(scripted(race, {2: leave(work=Work(1, tyres=True))}))
    [stop] = document["stops"]
    assert (stop["standing_s"], stop["driver"], stop["tyres"]) == (pytest.approx(25), "Driver B", True)
    assert sum(document["drivers"].values()) + 25 == pytest.approx(document["finish_s"])
    assert (document["class_position"], list(document["drivers"])) == (1, ["Driver A", "Driver B"])


def test_study_of_a_race_by_laps_is_in_finish_time(scenario):
    race = replace(series(scenario, laps=12), timing=scenario.timing, live=scenario.live)
    race = replace(race, events=Events(penalties=(Penalty(10.0, 5.0),)))
    run = Study(
        race, {name: POLICIES[name] for name in ("always-overtake", "lookahead")}, left_to_win=False
    ).run(None)
    baseline, ours = scores([run]).values()
    assert ours.gain_s == pytest.approx(baseline.finish_s - ours.finish_s)
    assert abs(ours.gain_s) > 0.1


def test_each_order_reaches_the_controller_once_and_its_reply_is_kept(scenario):
    heard = []

    class Answering(Controller):
        def step(self, observation):
            heard.extend((each.number, observation.time_s) for each in observation.orders)
            command = super().step(replace(observation, orders=()))
            return replace(command, replies=tuple(Reply(each.number, True) for each in observation.orders))

    orders = tuple(TimedOrder(at_s, Order(n, OrderKind.AUTO)) for n, at_s in enumerate((90.0, 30.0)))
    race = replace(series(scenario, laps=2), orders=orders)
    result = race_to_the_end(World(race), Answering(race.setup, paper, Source.TABLES))
    assert [each.number for each in result.replies] == [number for number, _ in heard] == [1, 0]
    assert 30 <= heard[0][1] < 55 < 90 <= heard[1][1] < 115


def test_one_make_field_laps_as_we_can_and_keeps_to_the_pit_window(tmp_path):
    rules = 'laps = 9\nmin_stops = 1\nmax_race_kwh = 90\nmin_stop_time = "60s"\npit_window = ["8m", "11m"]'
    race = loaded(tmp_path, f'class = "Cup"\nfield.cars = 12\n[rules]\n{rules}')
    ours_s = np.median(np.diff(scripted(series(race)).standing.lines_s))
    assert len(race.timing.entries) == 12
    for entry in race.timing.entries:
        [in_lap] = (lap for lap in entry.laps if lap.pit_in)
        assert (entry.car_class, 480 < in_lap.end_s < 680) == ("Cup", True)
        assert 0.98 < np.median([lap.time_s for lap in entry.laps[:9]]) / ours_s < 1.06
        assert entry.laps[in_lap.number].time_s > ours_s + 60


def test_multi_class_field_has_a_quicker_and_a_slower_class(tmp_path):
    race = loaded(tmp_path, 'duration = "10m"\nfield = { kind = "multi_class", cars = 6 }')
    by_pace = sorted(race.timing.entries, key=lambda entry: entry.laps[2].time_s)
    assert [each.car_class for each in by_pace[::2]] == ["Quicker", "Electric", "Slower"]


def test_class_alone_keeps_the_gt_field_and_warns_if_nobody_is_in_it(tmp_path):
    warnings = []
    race = loaded(tmp_path, 'duration = "10m"\nclass = "GT3"', warnings.append)
    assert race.timing == synthetic_field(race.setup.circuit, 600, 31, 1)
    assert ["no rival is in 'GT3'; theirs are Club, Cup, GT" in each for each in warnings] == [True]


@pytest.mark.parametrize(
    ("text", "included"), [("rules.laps = 3", False), ("rules = { laps = 3, charge = 'none' }", True)]
)
def test_spreadsheet_is_compared_only_under_a_series_rules(tmp_path, text, included):
    (tmp_path / "race.toml").write_text(text)
    assert ("even-split" in compared_policies(Race(tmp_path / "race.toml").file)) is included


def test_driver_who_would_overheat_the_motor_obeys_under_a_caution(scenario):
    def peak_c(max_c):
        motor = ThermalMass(5e3, 20.0, 40.0, 100.0, max_c)
        race = replace(series(scenario, laps=1), thermal=ThermalParts(motor=motor))
        world = World(replace(race, periods=(Period(Caution.SAFETY_CAR, 0.0, 900.0),)))
        while not world.over:
            told = flat_out(world)
            world.drive(told._replace(target_mps=np.minimum(told.target_mps, 20.0)))
        return world.result().max_motor_c

    assert peak_c(100.0) < peak_c(250.0) - 1
