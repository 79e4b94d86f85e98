"""What a calibration found."""

from dataclasses import dataclass

from controller.model.calibration import TrackStamp
from controller.model.odds import Odds


@dataclass(frozen=True)
class HeldOut:
    """How well the last laps are predicted. A log-loss is the mean over encounters; lower is better."""

    encounters: int
    passes: int
    log_loss: float  # of the calibration's odds
    constant_log_loss: float  # of the training laps' share of encounters that ended in a pass
    default_log_loss: float  # of the odds from the track alone


@dataclass(frozen=True)
class Calibration:
    track: TrackStamp
    sources: tuple[str, ...]
    min_gap_s: float
    sector_ends: tuple[float, ...]
    odds: Odds
    fitted: bool  # if not, the mini-sectors and the odds are the track's defaults
    encounters: int  # held-out laps included, as in the counts below
    passes: int
    # Estimates, since loops are coarser than mini-sectors. An encounter counts in each one that it lasts.
    sector_encounters: tuple[float, ...]
    sector_passes: tuple[float, ...]
    held_out: HeldOut | None  # None if the training or the held-out laps have no encounter
    notes: tuple[str, ...]
