"""The same drawn races as the first release ran."""

import numpy as np
import pytest

from tests.release.record_races import STUDIES, study
from tests.release.test_races import RECORDED
from tests.shared_data import ROOT, shared


@pytest.mark.parametrize("name", STUDIES)
def test_paired_runs_are_no_worse_within_their_interval(name, benchmark, tmp_path):
    for file in filter(None, STUDIES[name]):
        shared(file)
    race = tmp_path / "race.toml"  # the release inferred no cautions
    race.write_text('duration = "1h"\n[field]\ninfer = false\n')
    gains = np.subtract(benchmark.pedantic(study, (name, ROOT, race)), RECORDED["studies"][name])
    interval = 1.96 * gains.std(ddof=1) / len(gains) ** 0.5
    benchmark.extra_info.update(gain_laps=gains.mean(), interval_laps=interval)
    assert gains.mean() + interval >= 0
