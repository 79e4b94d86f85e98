import tomllib

import pytest

from controller.config.cautions import Caution
from controller.config.race import RaceFile
from controller.config.schema import validate
from controller.errors import InputError


def read(text):
    return validate(tomllib.loads(text), RaceFile, "race.toml")


def test_race_file_states_a_class_code_60_and_what_happens_in_the_world():
    file = read("""
        class = "GT"
        field.periods = [{ kind = "code_60", start = "5m", end = "9m" }]
        [world]
        grip = [{ start = "20m", share = 0.7 }]
        penalties = [{ at = "1m", time = "10s" }]
        slow_zones = [{ start = "2m", end = "4m", from_m = 4000, to_m = 300 }]
    """)
    assert (file.car_class, file.field.periods[0].caution) == ("GT", Caution.CODE_60)
    assert file.cautions.speed_mps(Caution.CODE_60) == pytest.approx(60 / 3.6)
    assert (file.world.grip[0].start, file.world.penalties[0].time) == (1200, 10)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('clas = "GT"', "did you mean class"),
        ('rules.class = "GT"', "belongs above the first"),
        ("world.grip = [{start = 0, share = 0.7}, {start = 60, share = 0.8}]", "overlap at 0:01:00"),
        ("world.grip = [{start = 0, share = 70}]", r"world.grip\[1\].share"),
        ("world.penalties = [{at = 60, time = 0}]", "above zero"),
        ("world.slow_zones = [{start = 60, end = 30, from_m = 0, to_m = 9}]", "not after its start"),
        ("world.slow_zones = [{start = 0, end = 30, from_m = 9, to_m = 9}]", "no length"),
    ],
)
def test_mistake_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
