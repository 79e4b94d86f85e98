#include "estimate.h"

#include <string.h>

#include "../plan/rules.h"

#define BREACH 10.0  /* what a second beyond a limit counts as */
#define SHORTAGE 3.0 /* a share of the slowest lap's energy that is lacking counts as this share of its time */
/* In a long race the search sees only a few stints ahead. These make it serve the drivers' least times early, and
 * keep what is left of their shares even, so that the limits still fit together near the flag. */
#define EARLY 0.01
#define EVEN 0.001
#define NEWTON_ROUNDS 8

static int plugs_in(const bl_task *task) { return task->request->rules.charging < BL_CHARGE_NONE; }
static double usable_ect(const bl_task *task) { return task->full_ect - task->empty_ect; }

static double charge_s(const bl_task *task, double energy_ect) {
    if (task->request->rules.charging == BL_CHARGE_FULL)
        return bl_clock_s(task, task->full_ect) - bl_clock_s(task, task->full_ect - energy_ect);
    return bl_clock_s(task, task->empty_ect + energy_ect) - bl_clock_s(task, task->empty_ect);
}

double bl_thrifty_ect(bl_outlook *outlook, int laps) {
    const bl_task *task = outlook->task;
    double *best_ect = &outlook->thrifty_ect[clamp(laps, 1, MOST_STINT_LAPS)], best_s = INFINITY;
    if (*best_ect > 0) return *best_ect;
    bl_cost last = {0, 0};
    for (int pace = 0; pace < BL_LAP_PIECES && last.used_ect < usable_ect(task); pace++) {
        bl_cost cost = bl_stint_at_pace(task, MIDDLE, laps, pace), kept = cost;
        double over = pace ? most(cost.used_ect - usable_ect(task), 0) / (cost.used_ect - last.used_ect) : 0;
        if (over > 0) kept = (bl_cost){usable_ect(task), cost.driving_s + over * (last.driving_s - cost.driving_s)};
        double time_s = kept.driving_s + charge_s(task, kept.used_ect);
        if (time_s < best_s) best_s = time_s, *best_ect = kept.used_ect;
        last = cost;
    }
    return *best_ect;
}

static double lap_s(const bl_task *task, double lap_ect) {
    const bl_paces *base = &task->base;
    double slope = most(SHORTAGE * base->time_s[0] / base->used_ect[0], bl_gain(base, 0));
    return bl_lap_s(task, lap_ect) + slope * most(base->used_ect[0] - lap_ect, 0);
}

static double lap_ect_within(const bl_task *task, double time_s) {
    const bl_paces *base = &task->base;
    int pace = 0;
    while (pace < FLAT_OUT && base->time_s[pace + 1] > time_s) pace++;
    double gain = bl_gain(base, pace);
    return base->used_ect[pace] + (gain > 0 ? most(base->time_s[pace] - time_s, 0) / gain : 0);
}

/* What the garage can give in so many swaps, one each cycle. A pack that is not yet full keeps what it came out with.
 */
static double swapped_ect(const bl_task *task, const bl_place *place, int swaps, double cycle_s) {
    int spares = bl_spares(task), first = swaps < spares ? swaps : spares;
    if (spares == 0) return swaps * usable_ect(task);
    double fresh_ect = 0;
    for (int i = 0; i < spares; i++) {
        double time_s = place->time_s + (first - 1) * cycle_s / 2 + !place->at_the_box * cycle_s;
        fresh_ect += bl_spare_level_ect(task, &place->tally->ledger.spares[i], time_s) - task->empty_ect;
    }
    double steady_ect = bl_charged_ect(task, task->empty_ect, spares * cycle_s) - task->empty_ect;
    double own_ect = bl_charged_ect(task, place->level_ect, spares * cycle_s) - task->empty_ect - steady_ect;
    return first * fresh_ect / spares + (swaps - first) * steady_ect + (swaps > first && place->at_the_box) * own_ect;
}

/* Of all stops together, each of which takes at least `least_s`. */
static double charging_s(const bl_task *task, const bl_place *place, int stops, double stint_ect, double bought_ect,
                         double least_s, int capped) {
    if (stops == 0) return 0;
    if (capped) return stops * most(least_s, charge_s(task, most(bought_ect / stops, 0)));
    double start_ect = task->request->rules.charging == BL_CHARGE_FULL ? task->full_ect : task->empty_ect + stint_ect;
    double ready_ect = bl_charged_ect(task, place->level_ect, place->at_the_box * least_s), first_s = 0;
    if (place->at_the_box) first_s = least_s + most(bl_clock_s(task, start_ect) - bl_clock_s(task, ready_ect), 0);
    double ahead_ect = place->at_the_box ? most(ready_ect - start_ect, 0) : ready_ect - start_ect;
    int others = stops - place->at_the_box;
    double each_s = charge_s(task, stint_ect);
    return first_s + most(others * least_s, others * each_s - ahead_ect * each_s / most(stint_ect, ROUNDING));
}

/* `kept` of the stops make no swap. */
static bl_rest rest_keeping(bl_outlook *o, const bl_place *place, double laps, int stints, int kept) {
    const bl_task *task = o->task;
    const bl_rules *rules = &task->request->rules;
    int stops = stints - !place->at_the_box, swaps = rules->charging == BL_CHARGE_SWAP;
    double each = laps / stints, lanes_ect = stops * o->pit_lane.used_ect,
           held_ect = place->level_ect - task->empty_ect;
    double least_s = most(most(rules->min_stop_s - task->connect_s, swaps * rules->series.swap_s), 0);
    double added_ect = least(bl_most_added_ect(task, task->empty_ect, 0), usable_ect(task));
    int capped = added_ect < usable_ect(task);

    double lane_ect = lanes_ect / stints, supply_ect = held_ect + task->empty_ect + stops * added_ect;
    double stint_ect = least(most(usable_ect(task), stints == 1 ? supply_ect : 0), bl_stint_limit_ect(task));
    double lap_ect = least((stint_ect - lane_ect) / each, task->base.used_ect[FLAT_OUT]);
    if (swaps) {
        double cycle_s = each * bl_lap_s(task, lap_ect) + o->pit_lane.driving_s + least_s;
        supply_ect = swapped_ect(task, place, stops - kept, cycle_s) + task->empty_ect;
        if (kept > 0 || !place->at_the_box) supply_ect += held_ect;
    }
    supply_ect = least(supply_ect, bl_race_room_ect(task, &place->tally->ledger));
    lap_ect = least(lap_ect, (supply_ect - lanes_ect) / laps);

    double longest = ceil(each - ROUNDING), in_time_s = (o->longest_s - (stops > 0) * o->pit_lane.driving_s) / longest;
    if (plugs_in(task) && stops > 0) {
        double free_ect = least(bl_charged_ect(task, task->empty_ect, least_s) - task->empty_ect, added_ect);
        int whole = (int)most(round(each), 1);
        double wanted_ect = most((bl_thrifty_ect(o, whole) - o->pit_lane.used_ect) / whole,
                                 (held_ect + stops * free_ect - lanes_ect) / laps);
        if (bl_lap_s(task, wanted_ect) > in_time_s) wanted_ect = lap_ect_within(task, in_time_s);
        lap_ect = least(lap_ect, wanted_ect);
    }
    double time_s = lap_s(task, lap_ect), stops_s = (stops - kept) * least_s + kept * rules->min_stop_s;
    if (plugs_in(task))
        stops_s = charging_s(task, place, stops, each * lap_ect + lane_ect, laps * lap_ect + lanes_ect - held_ect,
                             least_s, capped);
    double over_s = BREACH * most(bl_lap_s(task, lap_ect) - in_time_s, 0) * longest;
    return (bl_rest){laps * time_s + stops * (o->pit_lane.driving_s + task->connect_s) + stops_s + over_s, lap_ect,
                     stops ? stops_s / stops : 0, stints};
}

static bl_rest rest_with(bl_outlook *o, const bl_place *place, double laps, int stints) {
    bl_known_rest *known = &o->known[((int)laps * 4 + stints) % REMEMBERED];
    double room_ect = bl_race_room_ect(o->task, &place->tally->ledger);
    int is_plain = place->at_the_box && !bl_spares(o->task); /* the garage's packs depend on the time of day */
    if (is_plain && known->rest.stints == stints && known->laps == laps && known->room_ect == room_ect &&
        fabs(known->level_ect - place->level_ect) < ROUNDING)
        return known->rest;
    bl_rest best = rest_keeping(o, place, laps, stints, 0);
    int stops = stints - !place->at_the_box;
    for (int kept = 1; o->task->request->rules.charging == BL_CHARGE_SWAP && kept <= stops; kept++) {
        bl_rest rest = rest_keeping(o, place, laps, stints, kept);
        if (rest.time_s >= best.time_s) break;
        best = rest;
    }
    if (is_plain) *known = (bl_known_rest){laps, place->level_ect, room_ect, best};
    return best;
}

static double laps_to_go(const bl_outlook *o, const bl_place *place) { return most(o->laps - place->tally->laps, 1); }

/* Each driver who owes time needs a stint, and the compulsory change needs a stop. */
static int fewest_stints(const bl_outlook *o, const bl_place *place) {
    const bl_task *task = o->task;
    const bl_ledger *ledger = &place->tally->ledger;
    int turns = 0, stops = task->limits.stops - place->tally->stops;
    for (int driver = 0; driver < bl_series_of(task)->drivers; driver++) {
        double owed_s = bl_owed_s(task, ledger, driver);
        double longest_s = most(least(o->longest_s, bl_spell_s(task, driver)), 1);
        if (owed_s > 1) turns += (int)least(ceil(owed_s / longest_s), BL_MAX_LAPS);
    }
    if (bl_owes_the_change(task, ledger) && stops < 1) stops = 1;
    return (int)most(most(stops + !place->at_the_box, turns), 1);
}

bl_rest bl_rest_of(bl_outlook *o, const bl_place *place, int stints) {
    double laps = laps_to_go(o, place);
    int highest = (int)most(least(o->task->limits.most_stops - place->tally->stops + !place->at_the_box, laps), 1);
    int fewest = fewest_stints(o, place), lowest = fewest < highest ? fewest : highest;
    stints = clamp(stints, lowest, highest);
    bl_rest best = rest_with(o, place, laps, stints);
    for (int way = 1; way >= -1 && best.stints == stints; way -= 2)
        for (int next = stints + way; next >= lowest && next <= highest; next += way) {
            bl_rest rest = rest_with(o, place, laps, next);
            if (rest.time_s >= best.time_s) break;
            best = rest;
        }
    best.time_s += (fewest - lowest) * BREACH * o->lap_s - (laps - (o->laps - place->tally->laps)) * o->lap_s;
    return best;
}

static double job_s(bl_job job, const bl_rest *rest) {
    return job.apart ? job.time_s : most(job.time_s - rest->stop_s, 0);
}

/* Sets that are changed at even ages lose least. */
static double tyres_s(const bl_outlook *o, const bl_place *place, const bl_rest *rest) {
    const bl_series *series = bl_series_of(o->task);
    const bl_ledger *ledger = &place->tally->ledger;
    double laps = laps_to_go(o, place), age = ledger->tyre_laps, best_s = INFINITY;
    double change_s = series->cold_s + job_s(series->tyre_change, rest), sets = rest->stints - !place->at_the_box;
    if (series->tyre_sets) sets = least(sets, most(series->tyre_sets - 1 - ledger->tyre_changes, 0));
    double ideal = (laps + age) * sqrt(series->wear_s / (2 * change_s + ROUNDING)) - 1;
    for (int more = 0; more <= 1; more++) {
        double changes = least(most(floor(ideal) + more, 0), sets), even = (laps + age) / (changes + 1);
        int at_once = even < age || changes == rest->stints;
        double squares = at_once && changes > 0 ? laps * laps / changes : (changes + 1) * even * even - age * age;
        best_s = least(best_s, series->wear_s * (squares - laps) / 2 + changes * change_s);
    }
    return best_s;
}

/* Each driver serves what is owed, and the quickest that may drive take the rest. */
static double drivers_s(const bl_outlook *o, const bl_place *place, const bl_rest *rest) {
    const bl_task *task = o->task;
    const bl_series *series = bl_series_of(task);
    const bl_ledger *ledger = &place->tally->ledger;
    double work_s = laps_to_go(o, place) * bl_lap_s(task, rest->lap_ect) + rest->stints * o->pit_lane.driving_s;
    double left_s = work_s, cost_s = 0, given_s[BL_DRIVERS], room_s[BL_DRIVERS], changes = 0;
    int far = rest->stints > LONG_RACE;
    for (int i = 0; i < series->drivers; i++) {
        const bl_driver *driver = &series->driver[i];
        double spell_s = bl_spell_s(task, i), owed_s = bl_owed_s(task, ledger, i);
        room_s[i] = bl_allowed_s(task, ledger, i);
        if (spell_s < INFINITY && driver->min_rest_s > 0) {
            double first_s = i == ledger->driver ? spell_s - ledger->spell_s : 0;
            double free_s =
                i == ledger->driver ? first_s + driver->min_rest_s : most(ledger->rested_s[i] - place->time_s, 0);
            double time_s = most(rest->time_s - free_s, 0), cycle_s = spell_s + driver->min_rest_s;
            room_s[i] =
                least(room_s[i], first_s + floor(time_s / cycle_s) * spell_s + least(fmod(time_s, cycle_s), spell_s));
        }
        room_s[i] = most(room_s[i], 0);
        cost_s += BREACH * most(owed_s - room_s[i], 0) + far * EARLY * owed_s;
        left_s -= (given_s[i] = owed_s) / driver->pace;
    }
    for (int round = 0; round < series->drivers && left_s > 0; round++) {
        int best = -1;
        for (int i = 0; i < series->drivers; i++)
            if (given_s[i] < room_s[i] &&
                (best < 0 || series->driver[i].pace < series->driver[best].pace ||
                 (series->driver[i].pace == series->driver[best].pace && i == ledger->driver)))
                best = i;
        if (best < 0) break;
        double more_s = least(room_s[best] - given_s[best], left_s * series->driver[best].pace);
        given_s[best] += more_s;
        left_s -= more_s / series->driver[best].pace;
    }
    for (int i = 0; i < series->drivers; i++) {
        double turn_s = given_s[i] + (i == ledger->driver) * ledger->spell_s, spells = turn_s / bl_spell_s(task, i);
        cost_s += given_s[i] * (1 - 1 / series->driver[i].pace) + far * EVEN * given_s[i] * given_s[i] / work_s;
        if (given_s[i] > 1) changes += most(far ? spells : ceil(spells), 1) - (i == ledger->driver);
    }
    changes = most(changes, bl_owes_the_change(task, ledger));
    double hurry_s = laps_to_go(o, place) * (bl_lap_s(task, rest->lap_ect) - task->base.time_s[FLAT_OUT]);
    cost_s += fabs(left_s) + BREACH * most(left_s - hurry_s, 0);
    return cost_s + least(changes, rest->stints) * job_s(series->driver_change, rest);
}

double bl_crew_cost_s(const bl_outlook *o, const bl_place *place, const bl_rest *rest) {
    const bl_series *series = bl_series_of(o->task);
    return (series->drivers ? drivers_s(o, place, rest) : 0) + (series->wear_s > 0 ? tyres_s(o, place, rest) : 0) +
           place->tally->ledger.penalty_s;
}

static void set_pit_lane(bl_outlook *o, double lap_ect) {
    memset(o->known, 0, sizeof o->known);
    o->lap_ect = most(lap_ect, o->task->base.used_ect[0]);
    o->pit_lane = bl_stint_at_pace(o->task, MIDDLE, 0, knot_below(o->task->base.used_ect, BL_LAP_PIECES, lap_ect));
}

double bl_expect_laps(bl_outlook *o, double finish_s) {
    const bl_task *task = o->task;
    int whole = task->request->rules.take_flag;
    double more = most((task->flag_s + whole * o->lap_s / 2 - finish_s) / o->lap_s, -o->laps / 2), was = o->laps;
    o->laps = most(least(whole ? round(was + more) : was + more, task->most_laps), 1);
    return o->laps - was;
}

/* Newton's method on the laps that end at the flag. */
bl_rest bl_prepare_outlook(const bl_task *task, bl_outlook *o, double laps) {
    bl_tally tally = bl_first_tally(task);
    bl_place start = {&tally, 0, task->available_ect, task->request->in_box != 0};
    double spell_s = bl_series_of(task)->drivers ? 0 : INFINITY;
    for (int driver = 0; driver < bl_series_of(task)->drivers; driver++)
        spell_s = most(spell_s, bl_spell_s(task, driver));
    o->task = task;
    o->longest_s = most(least(bl_longest_s(task, MIDDLE), spell_s), task->base.time_s[FLAT_OUT]);
    o->lap_s = task->base.time_s[FLAT_OUT];
    o->laps = laps ? laps : most(task->most_laps, 1);
    memset(o->thrifty_ect, 0, sizeof o->thrifty_ect);
    bl_rest rest = {.lap_ect = task->base.used_ect[FLAT_OUT / 2]};
    rest.stints = (int)least(o->laps * rest.lap_ect / most(usable_ect(task), ROUNDING), BL_MAX_LAPS);
    for (int round = 0; round < NEWTON_ROUNDS; round++) {
        set_pit_lane(o, rest.lap_ect);
        o->laps++;
        bl_rest more = bl_rest_of(o, &start, rest.stints);
        o->laps--;
        rest = bl_rest_of(o, &start, more.stints);
        o->lap_s = most(more.time_s - rest.time_s, task->base.time_s[FLAT_OUT]);
        double more_laps = laps ? 0 : bl_expect_laps(o, rest.time_s + bl_crew_cost_s(o, &start, &rest));
        if (fabs(more_laps) < 0.1 && round > 0) break;
    }
    return rest;
}
