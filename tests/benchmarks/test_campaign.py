"""The whole fault campaign."""

from tests.hil.bench import campaign

RACES = 1000


def test_every_race_of_the_campaign_is_safe(benchmark):
    def failed():
        found = {seed: campaign.failures(campaign.race(campaign.draw(seed))) for seed in range(RACES)}
        return {campaign.draw(seed): each for seed, each in found.items() if each}

    assert benchmark.pedantic(failed, rounds=1) == {}
