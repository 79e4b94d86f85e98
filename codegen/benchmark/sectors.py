"""The mini-sector solver against IPOPT and Fatrop.

A solve of ours takes 2 to 3 SQP steps, each a QP of about 7 iterations. IPOPT needs about 9 iterations in
all, since it starts from the multipliers of an earlier solve. Ours may not: a decision must come out the same
after a restart. Over four fifths of our work is inside the acados libraries, and half is HPIPM's.

These do not close the gap to five times IPOPT's speed: condensing to other lengths and link-time optimisation
(within 2 %), warm-starting HPIPM (more iterations, and failures), a loose first QP (more steps), and stopping
on a step twice as large (10 % less time, with errors of 3 ms).
"""

import math
from collections.abc import Callable
from functools import partial

from codegen.benchmark.measure import OURS, Contest, Solve, contest
from codegen.benchmark.nlp import SETTINGS, NlpPeer
from codegen.benchmark.recording import Recording, SectorCase, spread
from controller.model.driving import Follower, SectorSolver
from controller.model.library import SolverError

SAME_COST_S = 0.002  # each solver is set to come within a millisecond of the optimum


def against_peers(recording: Recording, count: int) -> Contest:
    setup = recording.setup
    ours, follower = SectorSolver(setup.library, setup.vehicle), Follower(setup.library, setup.vehicle)
    peers = {name: NlpPeer(name, setup.vehicle, follower) for name in SETTINGS}

    def builders(case: SectorCase) -> dict[str, Callable[[], Solve]]:
        # Our solver lowers an end speed that the car cannot keep, and the peers get the same ends.
        follow = partial(
            follower.follow, case.road, case.guess_mps, gap_s=case.gap_s, power_share=case.power_share
        )
        try:
            speed_mps = case.solved_by(ours).speed_mps
        except SolverError:
            speed_mps = follow(case.guess_mps[0]).speed_mps
        guess = follow(speed_mps[0])
        theirs = {
            name: partial(peer.prepare, case, guess, speed_mps[[0, -1]]) for name, peer in peers.items()
        }
        # Ours goes last, so that the solve above does not leave it a warm cache.
        return {**theirs, OURS: lambda: partial(_cost_s, ours, case)}

    return contest(map(builders, spread(recording.sectors, count)), SAME_COST_S)


def _cost_s(solver: SectorSolver, case: SectorCase) -> float:
    try:
        return case.cost_s(case.solved_by(solver))
    except SolverError:
        return math.nan
