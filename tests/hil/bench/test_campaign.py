"""A sample of the fault campaign. tests/benchmarks runs all of it."""

import pytest

from controller.runtime.supervisor import Supervisor
from hil.bench.faults import Fault
from tests.hil.bench import campaign


@pytest.mark.parametrize("seed", range(10))
def test_race_with_a_random_mix_of_faults_is_safe(seed):
    assert campaign.failures(campaign.race(campaign.draw(seed))) == {}


def test_campaign_notices_a_supervisor_that_hides_its_misses(monkeypatch):
    monkeypatch.setattr(Supervisor, "_is_commanded", lambda self: True)
    monkeypatch.setattr(Supervisor, "_miss", lambda *arguments: None)
    consider = Supervisor._consider
    monkeypatch.setattr(
        Supervisor, "_consider", lambda self, now_s: self._checkpoint() < 2 and consider(self, now_s)
    )
    drawn = campaign.Draw(0, (Fault.REPEAT,), campaign.Sensors, 40.0, False, None)
    assert "no command and no warning" in campaign.failures(campaign.race(drawn))
