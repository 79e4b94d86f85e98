from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.errors import InputError
from hil.timing.summary import summarise
from tests.hil.timing.synthetic import TrueLap, al_kamel, fastf1, load, loaded_laps, plain, race, true_laps

QUICK = settings(derandomize=True, max_examples=60, deadline=None, database=None)
WRITERS = st.sampled_from([al_kamel, lambda laps: al_kamel(laps, False, sections=True), fastf1, plain])
JUNK = st.one_of(
    st.sampled_from(["", "0", "1", "-1", "0.001", "B", "FF", "SF", "1e12", "59:59.9", "nan", '"', ";"]),
    st.text("0123456789:.,' hms", max_size=9),
)
DAMAGE = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 999), JUNK), min_size=1, max_size=6)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("timing")


def damaged(rows, damage, among):
    for row, column, junk in damage:
        cells = rows[among[row % len(among)]]
        cells[list(cells)[column % len(cells)]] = junk
    return rows


@QUICK
@given(WRITERS, st.lists(st.tuples(*[st.integers(30_000, 3_000_000)] * 3), min_size=1, max_size=12))
def test_any_laps_that_are_written_are_read_back(folder, write, slow_sectors_ms):
    sectors_ms = [(30_000,) * 3] * 12 + slow_sectors_ms + [(30_000,) * 3]
    ends_ms = accumulate(map(sum, sectors_ms))
    laps = [TrueLap("7", n, *each) for n, each in enumerate(zip(sectors_ms, ends_ms, strict=True), 1)]
    assert loaded_laps(load(folder, write(laps))) == true_laps(laps)


@settings(QUICK, max_examples=200)
@given(WRITERS, DAMAGE)
def test_damaged_file_is_refused_or_gives_laps_that_fit_together(folder, write, damage):
    try:
        timing = load(folder, damaged(write(race(6, ("1", "2", "3"))), damage, range(18)))
    except InputError as error:
        assert "synthetic.csv" in str(error)
        return
    assert summarise(timing).cars == len(timing.entries)
    for entry in timing.entries:
        end_s = entry.start_s
        for number, lap in enumerate(entry.laps, 1):
            end_s += lap.time_s
            assert (lap.number, lap.end_s) == (number, pytest.approx(end_s))
            assert min((lap.time_s, *lap.splits_s)) > 0
            assert not lap.splits_s or sum(lap.splits_s) == pytest.approx(lap.time_s)


@QUICK
@given(WRITERS, DAMAGE)
def test_damage_late_in_a_race_leaves_the_earlier_laps_alone(folder, write, damage):
    laps = race(12)
    late = [index for index, lap in enumerate(laps) if lap.lap > 8]
    clean = load(folder, write(laps))
    try:
        changed = load(folder, damaged(write(laps), damage, late))
    except InputError as error:
        assert "line" in str(error)
        return
    early = {entry.number: entry.laps[:7] for entry in changed.entries}
    assert all(early[entry.number] == entry.laps[:7] for entry in clean.entries)
