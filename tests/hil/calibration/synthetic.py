"""A synthetic circuit and synthetic races, made by code that shares nothing with the calibration."""

import heapq
import math
import random
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from controller.model.track.circuit import Circuit
from hil.timing.model import Entry, Lap, Timing

MIN_GAP_S = 0.5
ENDS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1.0)
THIRDS = (0.3, 0.6, 1.0)
BRAKING_MPS = (40, 10, 20, 30, 10, 20, 40, 20, 0)


def circuit(**changes):
    """4 km, with one braking zone at the end of each of the first eight tenths."""
    places = np.arange(2000) / 2000
    corners = [(0.0, 30), (0.01, 30)]
    for end, drop_mps in zip(ENDS[:-1], BRAKING_MPS, strict=False):
        corners += [(end - 0.03, 30 + drop_mps), (end, 30)]
    speed_mps = np.interp(places, *zip(*corners, strict=True))
    angle = 2 * np.pi * places
    points = (560 + 200 * np.sin(2 * angle + 1)) * np.exp(1j * angle)
    track = Circuit(
        "Synthetic", 4000.0, points.real, points.imag, 0 * places, speed_mps, ENDS, 0.95, 0.05, 16.0
    )
    return replace(track, **changes)


def chance(log_odds):
    return 1 / (1 + math.exp(-log_odds)) if log_odds > -500 else 0.0


def race(log_odds, log_odds_per_s, loops=THIRDS, laps=200, seed=1):
    """Eight cars from 90 s to 125 s a lap, each of which passes with known odds or is held up."""
    draw = random.Random(seed)
    shares = np.diff(circuit().time_share([0, *ENDS])).tolist()
    clocks_s = [[3.0 * car] for car in range(8)]
    queue = [(clock_s[0], car) for car, clock_s in enumerate(clocks_s)]
    exits_s = [[] for _ in ENDS]
    while queue:
        now_s, car = heapq.heappop(queue)
        sector = (len(clocks_s[car]) - 1) % len(ENDS)
        exit_s = now_s + (90 + 5 * car) * shares[sector] + draw.gauss(0, 0.03)
        exits_s[sector] = sorted(each for each in exits_s[sector] if each > now_s)
        for rival_s in reversed(exits_s[sector]):
            if draw.random() >= chance(log_odds[sector] + log_odds_per_s * (rival_s - exit_s)):
                exit_s = max(exit_s, rival_s + MIN_GAP_S)
                break
            exit_s = min(exit_s, rival_s - MIN_GAP_S)
        exits_s[sector].append(exit_s)
        clocks_s[car].append(exit_s)
        if sector < len(ENDS) - 1 or exit_s < 90 * laps:
            heapq.heappush(queue, (exit_s, car))
    timed = [ENDS.index(loop) + 1 for loop in (loops or (1.0,))]
    entries = []
    for car, clock_s in enumerate(clocks_s):
        firsts = range(0, len(clock_s) - 1, len(ENDS))
        splits = [[clock_s[at + b] - clock_s[at + a] for a, b in pairwise([0, *timed])] for at in firsts]
        entries.append(entry(str(car), splits, start_s=clock_s[0]))
    return Timing(f"synthetic race {seed}", tuple(entries))


def entry(number, laps, start_s=0.0, **marks):
    """`laps` holds each lap's splits. A mark, such as `flag={4: Flag.YELLOW}`, sets a field on some laps."""
    ends_s = list(accumulate((sum(splits) for splits in laps), initial=start_s))
    return Entry(
        number,
        "",
        tuple(
            Lap(
                lap,
                sum(splits),
                ends_s[lap],
                tuple(splits) if len(splits) > 1 else (),
                **{field: values[lap] for field, values in marks.items() if lap in values},
            )
            for lap, splits in enumerate(laps, start=1)
        ),
    )


def slowed_after(timing, after_s):
    """The same race until a moment. Each later lap of each car is longer by up to 3 %."""
    draw = random.Random(0)

    def slowed(car):
        laps = []
        for lap in car.laps:
            if lap.end_s > after_s:
                splits_s = tuple(each * draw.uniform(1, 1.03) for each in lap.splits_s)
                lap = replace(
                    lap, splits_s=splits_s, time_s=sum(splits_s), end_s=laps[-1].end_s + sum(splits_s)
                )
            laps.append(lap)
        return replace(car, laps=tuple(laps))

    return replace(timing, entries=tuple(slowed(car) for car in timing.entries))
