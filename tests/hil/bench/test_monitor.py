"""The judge of the deadlines, shown outputs that are known to be right or wrong."""

import pytest

from controller.config.race import Deadlines
from controller.links.output_encoder import OutputEncoder
from controller.links.outputs import Heartbeat, SectorCommand
from hil.bench.monitor import BusMonitor


@pytest.mark.parametrize(
    ("lap", "sent_s", "valid", "verdicts"),
    [
        (1, 8, True, []),
        (1, 10, True, ["missed"]),
        (1, 10, False, ["invalid"]),
        (2, 8, True, ["missed", "misplaced"]),
    ],
)
def test_mini_sector_that_starts_at_10_s_is_judged_by_what_was_on_the_wire(lap, sent_s, valid, verdicts):
    monitor, encoder = BusMonitor(Deadlines(), sectors=9, id_offset=0), OutputEncoder()
    for time_s in range(11):
        outputs = [Heartbeat(valid), *[SectorCommand(lap, 1, True, (50.0,) * 51)] * (time_s == sent_s)]
        monitor.listen([frame for each in outputs for frame in encoder.encode(each, time_s)], time_s)
    monitor.command(1, 1, 10.0)
    assert [
        name for name in ("missed", "invalid", "misplaced") if getattr(monitor.observed, name)
    ] == verdicts
