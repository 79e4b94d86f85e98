#include "ledger.h"

#include "../plan/rules.h"

#define SHORT_S 1e-3 /* a limit that a drive has aimed at is kept if it is missed by less */

static double limit(double value) { return value > 0 ? value : INFINITY; }

bl_tally bl_first_tally(const bl_task *task) {
    bl_tally tally = {task->request->ledger, 0, 0};
    tally.ledger.stint_used_s /= task->request->corrections.energy;
    tally.ledger.race_used_s /= task->request->corrections.energy;
    for (bl_spare *spare = tally.ledger.spares; spare < tally.ledger.spares + bl_spares(task); spare++)
        spare->level_s = bl_level_ect(task, spare->level_s);
    return tally;
}

double bl_owed_s(const bl_task *task, const bl_ledger *ledger, int driver) {
    double least_s = bl_series_of(task)->driver[driver].min_s - task->limits.less_driving_s;
    if (task->request->ledger.driven_s[driver] >= least_s) return 0;
    return most(least_s + task->limits.margin_s - ledger->driven_s[driver], 0);
}

double bl_allowed_s(const bl_task *task, const bl_ledger *ledger, int driver) {
    return limit(bl_series_of(task)->driver[driver].max_s) + task->limits.more_driving_s - task->limits.margin_s -
           ledger->driven_s[driver];
}

double bl_spell_s(const bl_task *task, int driver) {
    return limit(bl_series_of(task)->driver[driver].max_spell_s) + task->limits.more_driving_s - task->limits.margin_s;
}

double bl_stint_limit_ect(const bl_task *task) {
    return limit(bl_series_of(task)->max_stint_charge_s) / task->request->corrections.energy + task->limits.more_ect;
}

double bl_race_room_ect(const bl_task *task, const bl_ledger *ledger) {
    return limit(bl_series_of(task)->max_race_charge_s) / task->request->corrections.energy + task->limits.more_ect -
           ledger->race_used_s;
}

double bl_most_added_ect(const bl_task *task, double from_ect, int under_way) {
    const bl_request *request = task->request;
    const bl_series *series = bl_series_of(task);
    if (request->rules.charging >= BL_CHARGE_NONE || request->settled.charger_out_s > task->flag_s) return 0;
    double added_ect =
        (limit(series->max_charge_s) - under_way * request->settled.charged_s) / request->corrections.energy;
    if (series->max_charging_time_s > 0) {
        double left_s = series->max_charging_time_s - under_way * most(request->stood_s - task->connect_s, 0);
        /* Time that a full battery leaves over would serve a car that came in with less. */
        double over_s = most(left_s - (bl_clock_s(task, task->full_ect) - bl_clock_s(task, from_ect)), 0);
        double taper = bl_taper(task, knot_below(task->level_ect, BL_CURVE_KNOTS - 1, from_ect));
        added_ect = least(added_ect, bl_charged_ect(task, from_ect, left_s) - from_ect + over_s / taper);
    }
    return most(added_ect, 0);
}

double bl_spare_level_ect(const bl_task *task, const bl_spare *spare, double time_s) {
    return bl_charged_ect(task, spare->level_s, time_s - spare->since_s);
}

bl_span bl_change_window(const bl_task *task, double margin_s) {
    const bl_series *series = bl_series_of(task);
    if (series->change_until_s == 0) return (bl_span){-INFINITY, INFINITY};
    double shift_s = task->lane_s - task->request->elapsed_s;
    return (bl_span){series->change_from_s + shift_s + margin_s, series->change_until_s + shift_s - margin_s};
}

int bl_owes_the_change(const bl_task *task, const bl_ledger *ledger) {
    return task->limits.must_change && !ledger->changed;
}

/* On an in-lap it is too late to stop a lap sooner, so a little lost time may come out of the margin. */
static double margin_of_s(const bl_task *task, int current, double laps) {
    return task->limits.margin_s * (!current || laps > 1 ? 1 : laps == 1 ? THIN_MARGIN : 0);
}

static double box_s(const bl_task *task, const bl_draft_stint *last) {
    return last->laps == 0 ? -task->request->stood_s : last->ends_s;
}

int bl_may_be_the_change(const bl_task *task, const bl_tally *tally, const bl_draft_stint *last) {
    const bl_series *series = bl_series_of(task);
    int lap = task->request->laps_done + tally->laps;
    if (series->change_last_lap > 0) return lap >= series->change_first_lap && lap <= series->change_last_lap;
    bl_span window = bl_change_window(task, margin_of_s(task, tally->stops == 0, last->laps) - SHORT_S);
    return box_s(task, last) >= window.low && box_s(task, last) <= window.high;
}

/* The charge heats a pack as if it came in evenly. */
static double spare_c(const bl_task *task, const bl_spare *spare, double level_ect, double time_s) {
    const bl_task_part *battery = &task->parts[BL_BATTERY];
    double charge_s = most(bl_clock_s(task, level_ect) - bl_clock_s(task, spare->level_s), ROUNDING);
    double real_ect = (level_ect - spare->level_s) * task->request->corrections.energy;
    double charged_c =
        bl_after_c(battery, spare->temperature_c, task->charging_heat_w * real_ect * real_ect / charge_s, charge_s);
    return bl_after_c(battery, charged_c, 0, most(time_s - spare->since_s - charge_s, 0));
}

/* The fullest pack goes in, and of full ones the first to have come out. Heat is known only in a hot task. */
static void swap_packs(const bl_task *task, bl_ledger *ledger, const bl_draft_stint *last, bl_stop_terms *terms) {
    const bl_task_part *battery = &task->parts[BL_BATTERY];
    double from_s = last->ends_s + terms->fixed_s, leave_s = from_s + most(terms->least_s, terms->rest_s),
           best = -INFINITY;
    terms->swaps = 1;
    terms->most_added_ect = INFINITY;
    terms->from_ect = task->full_ect;
    terms->spare_c = battery->map ? battery->map->start_c : 0;
    for (int i = 0; i < bl_spares(task); i++) {
        const bl_spare *spare = &ledger->spares[i];
        double fullness = bl_spare_level_ect(task, spare, leave_s) - ROUNDING * spare->since_s;
        if (fullness > best) best = fullness, terms->spare = i;
    }
    if (terms->spare < 0) return;
    bl_spare *spare = &ledger->spares[terms->spare];
    terms->from_ect = bl_spare_level_ect(task, spare, from_s);
    if (battery->map) terms->spare_c = spare_c(task, spare, bl_spare_level_ect(task, spare, leave_s), leave_s);
    double out_c = last->laps == 0 ? battery->start_c : task->hot ? last->end_c[BL_BATTERY] : battery->limit_c;
    *spare = (bl_spare){last->end_ect, INFINITY, out_c};
}

static void add_job(bl_job job, double *beside_s, double *apart_s) {
    double *time_s = job.apart ? apart_s : beside_s;
    *time_s = most(*time_s, job.time_s);
}

/* The penalty, plugging in, then the charge or swap with the work beside it, and then the work that must be apart. */
static void set_times(const bl_task *task, const bl_ledger *ledger, int under_way, bl_work work, bl_stop_terms *terms) {
    const bl_series *series = bl_series_of(task);
    double beside_s = work.swap ? series->swap_s : 0, apart_s = 0;
    if (work.changes_driver) add_job(series->driver_change, &beside_s, &apart_s);
    if (work.tyres) add_job(series->tyre_change, &beside_s, &apart_s);
    double worked_s = under_way * most(task->request->stood_s - task->connect_s, 0);
    terms->least_s = most(most(terms->least_s - apart_s, beside_s - worked_s), 0);
    terms->fixed_s += apart_s + !under_way * ledger->penalty_s;
}

int bl_count_work(const bl_task *task, bl_tally *tally, const bl_draft_stint *last, bl_work work,
                  bl_stop_terms *terms) {
    const bl_settled *settled = &task->request->settled;
    const bl_series *series = bl_series_of(task);
    bl_ledger *ledger = &tally->ledger;
    int under_way = last->laps == 0, first = tally->stops == 0;
    if (!under_way && tally->stops >= task->limits.most_stops) return 0;
    if (work.tyres && series->tyre_sets && ledger->tyre_changes + 1 >= series->tyre_sets &&
        !(first && settled->sets_work))
        return 0;

    *terms = bl_charging_terms(task, last->end_ect, under_way);
    terms->spare = -1;
    terms->most_added_ect = bl_most_added_ect(task, last->end_ect, under_way);
    set_times(task, ledger, under_way, work, terms);
    if (terms->most_added_ect > 0) terms->idle_s = most(settled->charger_out_s - last->ends_s - terms->fixed_s, 0);
    if (first && settled->sets_level && !work.swap)
        terms->leave_ect.low = terms->leave_ect.high = least(bl_level_ect(task, settled->leave_s), task->full_ect);
    if (work.changes_driver) {
        terms->rest_s = ledger->rested_s[work.driver] - last->ends_s - terms->fixed_s;
        ledger->changed |= bl_may_be_the_change(task, tally, last);
        ledger->rested_s[ledger->driver] = box_s(task, last) + series->driver[ledger->driver].min_rest_s;
        ledger->driver = work.driver;
        ledger->spell_s = 0;
    }
    if (work.swap) swap_packs(task, ledger, last, terms);
    if (work.tyres) ledger->tyre_laps = 0, ledger->tyre_changes++;
    if (!under_way) ledger->penalty_s = 0;
    ledger->stint_used_s = 0;
    tally->stops++;
    return 1;
}

bl_terms bl_next_terms(const bl_task *task, const bl_tally *tally, bl_stint_kind kind, double laps, int to_the_change) {
    const bl_series *series = bl_series_of(task);
    const bl_ledger *ledger = &tally->ledger;
    double margin_s = margin_of_s(task, kind == CURRENT, laps);
    bl_terms terms = NO_TERMS;
    terms.wear_s = series->wear_s;
    terms.worn_s = series->wear_s * ledger->tyre_laps;
    terms.cold_s = ledger->tyre_laps == 0 && ledger->tyre_changes > 0 ? series->cold_s : 0;
    terms.most_ect = least(bl_stint_limit_ect(task) - ledger->stint_used_s, bl_race_room_ect(task, ledger));
    if (to_the_change) terms.ends_s = bl_change_window(task, margin_s);
    if (series->drivers == 0) return terms;
    terms.lost_share = series->driver[ledger->driver].pace - 1;
    terms.driving_s.high =
        task->limits.margin_s - margin_s +
        least(bl_allowed_s(task, ledger, ledger->driver), bl_spell_s(task, ledger->driver) - ledger->spell_s);
    return terms;
}

void bl_count_stint(bl_tally *tally, int spare, double laps, bl_cost cost, double leave_s) {
    bl_ledger *ledger = &tally->ledger;
    if (spare >= 0) ledger->spares[spare].since_s = leave_s;
    ledger->driven_s[ledger->driver] += cost.driving_s;
    ledger->spell_s += cost.driving_s;
    ledger->tyre_laps += (int)laps;
    ledger->stint_used_s += cost.used_ect;
    ledger->race_used_s += cost.used_ect;
    tally->laps += (int)laps;
}

int bl_all_done(const bl_task *task, const bl_tally *tally) {
    for (int driver = 0; driver < bl_series_of(task)->drivers; driver++)
        if (bl_owed_s(task, &tally->ledger, driver) > SHORT_S) return 0;
    return tally->stops >= task->limits.stops && !bl_owes_the_change(task, &tally->ledger) &&
           (tally->stops > 0 || task->limits.latest_stop > BL_MAX_LAPS);
}
