"""Whether the fit's standard deviations are honest, over many noisy logs of a synthetic car."""

import numpy as np

from codegen.fitting.fit import fit_physics
from tests.codegen.fitting import synthetic

SEEDS = 20


def test_stated_uncertainties_cover_the_truth(benchmark):
    def study():
        starts = (synthetic.starting_car(seed) if seed % 2 else None for seed in range(SEEDS))
        fits = (fit_physics([synthetic.outing(seed)], start, []) for seed, start in enumerate(starts))
        return np.abs([list(synthetic.scores(each).values()) for each in fits])

    scores = benchmark.pedantic(study, rounds=1)
    rms = np.sqrt((scores**2).mean(axis=0))
    benchmark.extra_info.update(
        within_one=(scores < 1).mean(), within_two=(scores < 2).mean(), worst=scores.max()
    )
    print(benchmark.extra_info, dict(zip(synthetic.TRUE, rms.round(1).tolist(), strict=True)))
    # A normal error is within one standard deviation 68 % of the time, and within two 95 %.
    assert (scores < 1).mean() > 0.68 and (scores < 2).mean() > 0.95
    assert rms.max() < 2
    assert rms.mean() > 0.4, "the uncertainties are wider than they need be"
