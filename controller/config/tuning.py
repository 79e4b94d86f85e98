"""The controller's tuning constants. Each is a judgement, not a fact about a car, a track or a rule.

The sizes that C or a stored format fixes, and the resolutions of numerical methods, stand beside their use.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """`_sd` is a standard deviation. Without a unit in its name, a value is a count or a share."""

    # Our car's parameters.
    consumption_sd: float = 0.05  # of the consumption factor, before any of it is measured
    least_consumption_sd: float = 0.003  # the factor varies this much with the pace alone
    sector_consumption_sd: float = 0.15  # of one mini-sector's factor about the lap's
    sector_scatter: float = 0.03  # of a mini-sector's energy from lap to lap, until repeats show it
    remembered_laps: int = 8  # older samples and delays fade, so that a change is followed
    steady: float = 0.01  # a drive within this share of its planned speed and usual time was undisturbed
    off_pace: float = 0.08  # a car further than this share from its usual pace is not racing normally
    grip_change: float = 0.03  # of their usual times: mini-sectors in a row that are off by more show one
    zone_reach_m: float = 300.0  # a car is slowing or speeding up this far from a slow zone
    timing_error_s: float = 0.05  # of a predicted arrival
    battery_jump: float = 0.01  # of the capacity: a larger error in one mini-sector is a recalibration
    gauge_run: float = 0.5  # of the capacity: after so much, the battery's level counts as much as the meter
    most_error: float = 1.6  # no sample or estimate is believed beyond this factor on the model
    tow_sd: float = 0.1  # of what the model says that traffic saves,
    tow_lap_sd: float = 0.4  # and of that in any one lap, since the car ahead may be elsewhere
    prior_weight: float = 0.25  # of earlier stops' charging, and in laps of the race file's caution speed

    # Heat.
    thermometer_sd_k: float = 0.3  # as of one that reads in whole degrees
    cooling_sd: float = 0.2  # of the factor on each part's cooling, before it is measured
    cooling_lasts_s: float = 36_000.0  # after this long, what was learned of the cooling is worth nothing
    heat_margin_sds: float = 2.0  # of a temperature, that a plan keeps in hand; the safety check keeps half

    # The rivals.
    recent_laps: int = 3  # whose median is a rival's pace
    rival_lap_sd: float = 0.01  # of its lap time, until it has shown its own scatter
    prediction_sd: float = 1.5  # times that scatter: its usual lap and the shape of its lap err too
    overdue_s: float = 5.0  # a rival this late at a timing point has stopped or lost its transponder
    in_lap_s: float = 4.0  # a lap this much too long may have ended in the pit lane
    stop_loss_s: tuple[float, float] = (20.0, 180.0)  # what a stop adds to a rival's lap
    stint_sd: float = 0.05  # of a rival's laps in a stint
    irregular_stints: float = 0.3  # the share that have nothing to do with the earlier ones
    held_s: float = 0.25  # later than commanded by this much, a car is holding us up
    presumed_passed: float = 0.4  # below this probability that every attempt on a car failed
    outlier_sds: float = 3.0  # an error beyond this many has another cause

    # Cautions.
    settling_s: float = 30.0  # after a flag, in which the car is still slowing
    overrun: float = 0.35  # of its age: how much longer an overdue caution is likeliest to last
    queue_cars: float = 0.7  # a queue holds this share of the field,
    queue_length: float = 0.6  # within this share of the lap,
    queue_gap_s: float = 5.0  # and any car this near to one that is in it
    queue_pace: float = 0.95  # of a lap at the yellow's speed: a quicker queue is behind a safety car
    queue_distance: float = 0.35  # of a lap, to the tail of a queue that the feed does not show yet
    queue_margin: float = 0.07  # of its lap: how far ahead of the queue's head a stop should end
    queue_risk: float = 0.22  # of that lap: what such a stop must gain, as a misjudged one loses a lap
    overrun_laps: float = 2.5  # a timed rule must hold even if the caution goes on for this long

    # Stops.
    rollout_laps: int = 4  # of a caution, that are tried for the stop; the choice is made again each lap
    rollout_stays: int = 4  # times in the box that are tried for each
    worth_changing_s: float = 0.5  # the least gain for which a stop is moved, and delay that is checked
    # The pit exit is judged this long before a stop ends, when the rivals' times are fresh.
    # It is also the most that a stop is cut by.
    pit_exit_notice_s: float = 15.0
    stop_sd_s: float = 0.5  # of when a stop ends; the car also stays this long beyond `min_stop_time`
    foreseen_laps: int = 2  # beyond these, the traffic at the pit exit cannot be foreseen
    coasting_g: float = 0.4  # a car that is too fast for its target slows like this, on its motors

    # Traffic.
    reach_s: float = 4.0  # a car that never comes this near makes no difference
    crawling_s: float = 5.0  # a car this much slower over one mini-sector is driven around
    faint_wake: float = 0.05  # of the wake at the tables' gap: less counts as clear air
    look_ahead: int = 3  # mini-sectors in the paper's penalties; `lookahead` sees a lap and these
    likely_stop: float = 0.1  # the least probability at which a rival's stop is allowed for


TUNING = Tuning()
