#include "departure.h"

#include <string.h>

#include "../plan/rules.h"

static bl_curve curves[NO_STOP][MOST_STINT_LAPS + 1]; /* of each kind but the current */
static char known[NO_STOP][MOST_STINT_LAPS + 1];

void bl_forget_curves(void) { memset(known, 0, sizeof known); }

const bl_curve *bl_nominal_curve(const bl_task *task, bl_stint_kind kind, int laps) {
    bl_curve *curve = &curves[kind - 1][laps];
    if (!known[kind - 1][laps]) bl_stint_curve(task, kind, laps, curve);
    known[kind - 1][laps] = 1;
    return curve;
}

static int depart(const bl_task *task, const bl_node *from, bl_work work, bl_departure *d) {
    *d = (bl_departure){from, work, from->tally, .ready_s = from->stint.ends_s};
    if (!bl_count_work(task, &d->tally, &from->stint, work, &d->box)) return 0;
    bl_stop stop = bl_stop_within(task, &d->box, -INFINITY, 0);
    d->terms = bl_next_terms(task, &d->tally, MIDDLE, 0, 0);
    d->ready_s += stop.connect_s + stop.charge_s;
    d->ready_ect = stop.leave_ect;
    return d->terms.driving_s.high > task->base.time_s[FLAT_OUT] / 2;
}

static int has_limits(const bl_driver *driver) { return driver->min_s + driver->max_s + driver->max_spell_s > 0; }

/* A driver who owes no time is wanted only for pace, for the compulsory change, or to relieve another. */
static int may_take_over(const bl_task *task, const bl_node *from, int driver) {
    const bl_driver *drivers = bl_series_of(task)->driver;
    const bl_ledger *ledger = &from->tally.ledger;
    return has_limits(&drivers[ledger->driver]) || bl_owed_s(task, ledger, driver) > 0 ||
           drivers[driver].pace < drivers[ledger->driver].pace || bl_owes_the_change(task, ledger);
}

int bl_departures(const bl_beam *beam, const bl_node *from, bl_departure departures[MOST_DEPARTURES]) {
    const bl_task *task = beam->maps;
    if (!from) {
        *departures = (bl_departure){.tally = bl_first_tally(task), .ready_ect = most(task->available_ect, 0)};
        departures->terms = bl_next_terms(task, &departures->tally, NO_STOP, 0, 0);
        return 1;
    }
    const bl_series *series = bl_series_of(task);
    const bl_settled *settled = from->parent ? &(bl_settled){0} : &task->request->settled;
    if (settled->sets_work) return depart(task, from, settled->work, departures);
    int count = 0, present = from->tally.ledger.driver, swaps = task->request->rules.charging == BL_CHARGE_SWAP;
    /* A stop with no swap is for a rule or for the crew. */
    int may_keep_the_pack = !swaps || series->drivers || series->wear_s > 0 || task->limits.stops > from->tally.stops ||
                            task->limits.stint_s < INFINITY || from->stint.laps == 0;
    for (int turn = 0; turn < clamp(series->drivers, 1, BL_DRIVERS); turn++) {
        int driver = turn == 0 ? present : turn - (turn <= present);
        int ordered = settled->work.changes_driver ? settled->work.driver : present;
        if (settled->sets_driver ? driver != ordered : turn > 0 && !may_take_over(task, from, driver)) continue;
        for (int tyres = 0; tyres <= (series->wear_s > 0); tyres++)
            for (int swap = swaps; swap >= !may_keep_the_pack; swap--)
                count +=
                    depart(task, from, (bl_work){turn > 0, turn > 0 ? driver : 0, tyres, swap}, &departures[count]);
    }
    return count;
}

int bl_most_laps_after(const bl_task *task, const bl_departure *d) {
    double energy_ect = least(d->from ? bl_most_leave_ect(&d->box) : d->ready_ect, d->terms.most_ect);
    double time_s = least(bl_longest_within_s(task, d->from ? FINAL : NO_STOP, &d->terms),
                          most(task->flag_s - d->ready_s, 0) + task->base.time_s[0]);
    double laps =
        least(energy_ect / task->base.used_ect[0], time_s / (1 + d->terms.lost_share) / task->base.time_s[FLAT_OUT]);
    return (int)most(least(least(laps + 1, MOST_STINT_LAPS), task->laps_left - d->tally.laps), 0);
}

int bl_forecast_stint(const bl_task *task, const bl_departure *d, bl_stint_kind kind, int laps, double used_ect,
                      int fill, bl_forecast *forecast) {
    const bl_curve *curve = bl_nominal_curve(task, kind, laps);
    double floor_ect = (kind == MIDDLE) * task->empty_ect, longest_s = bl_longest_within_s(task, kind, &d->terms);
    double most_ect = (d->from ? bl_most_leave_ect(&d->box) : d->ready_ect) - floor_ect;
    double least_ect = bl_used_within(curve, bl_nominal_s(&d->terms, longest_s, laps));
    most_ect = least(least(most_ect, d->terms.most_ect), bl_flat_out_ect(curve));
    if (least_ect > most_ect) return 0;
    used_ect = least(most(used_ect, least_ect), most_ect);
    forecast->leave_s = d->ready_s;
    double start_ect = d->ready_ect;
    if (d->from && (fill || floor_ect + used_ect > start_ect)) {
        bl_stop stop = bl_stop_within(task, &d->box, fill ? INFINITY : floor_ect + used_ect, 0);
        forecast->leave_s = d->from->stint.ends_s + stop.connect_s + stop.charge_s;
        start_ect = stop.leave_ect;
    }
    forecast->driving_s = bl_with_crew_s(&d->terms, bl_driving_s(curve, used_ect), laps);
    forecast->move = (bl_move){d->from, d->work, 0, laps, start_ect, start_ect - used_ect, bl_lap_ect(curve, used_ect)};
    return 1;
}
