#include "moves.h"

#include "../plan/rules.h"

#define JOB_S 0.01   /* of two plans that are as quick, the one with less work is the better */
#define HOPELESS 1.0 /* laps behind the best plan so far */
#define SURE_REACH 3 /* laps from an even share */
#define MOST_EDGES 10
/* Of the usual energy. A thorough search also tries these, since a limit further ahead may need a hurry or a saving
 * now. */
#define OTHER_PACES 4
static const double OTHER_SHARES[OTHER_PACES] = {0.65, 0.82, 1.2, 10};

static uint64_t mixed(uint64_t hash, int64_t value) {
    return (hash ^ (uint64_t)value) * 0x9E3779B97F4A7C15u + (hash >> 29);
}

static int misses_the_change(const bl_task *task, const bl_tally *tally, double box_s) {
    int last_lap = bl_series_of(task)->change_last_lap;
    if (!bl_owes_the_change(task, &tally->ledger)) return 0;
    return last_lap ? task->request->laps_done + tally->laps > last_lap : box_s > bl_change_window(task, 0).high;
}

/* `tally` is that before the stint. */
static void offer(bl_beam *beam, bl_tally tally, int spare, const bl_forecast *f, int stints) {
    const bl_task *task = beam->maps;
    const bl_move *move = &f->move;
    double box_s = f->leave_s + f->driving_s;
    bl_count_stint(&tally, spare, move->laps, (bl_cost){move->start_ect - move->end_ect, f->driving_s}, f->leave_s);
    if (box_s > task->flag_s || tally.laps >= task->laps_left || misses_the_change(task, &tally, box_s)) return;

    bl_place place = {&tally, box_s, move->end_ect, 1};
    bl_stint_offer o = {*move, bl_rest_of(&beam->outlook, &place, stints), .turns = move->from ? move->from->turns : 0};
    int jobs = (move->from ? move->from->jobs : 0) + move->work.changes_driver + move->work.tyres;
    o.cost_s = box_s + o.rest.time_s + bl_crew_cost_s(&beam->outlook, &place, &o.rest) + JOB_S * jobs -
               beam->outlook.laps * beam->outlook.lap_s;
    beam->cheapest_s = least(beam->cheapest_s, o.cost_s);
    if (beam->timely.count &&
        o.cost_s > bl_cost_of_s(beam, &beam->timely.at[0].outcome) + HOPELESS * beam->outlook.lap_s)
        return;

    const bl_ledger *ledger = &tally.ledger;
    const bl_driver *driver = &bl_series_of(task)->driver[ledger->driver];
    if (driver->min_s + driver->max_s > 0) o.turns += mixed(1, ledger->driver) * (uint64_t)move->laps;
    double spell = driver->max_spell_s > 0 || bl_spares(task) ? ledger->spell_s / bl_lap_s(task, move->lap_ect) : 0;
    int owes_time = bl_owed_s(task, ledger, ledger->driver) > 0;
    const int64_t state[] = {tally.laps,           ledger->driver,    ledger->changed,
                             move->to_the_change,  owes_time,         (int)round(spell),
                             ledger->tyre_changes, ledger->tyre_laps, (int)most(bl_open_span(task, box_s).low, 0)};
    /* The estimate judges least well what energy is worth keeping, so a thorough search keeps several levels. */
    o.key = mixed(o.turns, beam->thorough ? (int)(2 * move->end_ect / beam->outlook.lap_ect) : 0);
    for (unsigned i = 0; i < sizeof state / sizeof *state; i++) o.key = mixed(o.key, state[i]);
    bl_offer_stint(beam, &o);
}

static int aims_at_a_time(const bl_task *task, const bl_ledger *ledger) {
    return bl_owes_the_change(task, ledger) && bl_series_of(task)->change_until_s > 0;
}

static double used_at_ect(const bl_curve *curve, double lap_ect) {
    return interpolate(curve->lap_ect, curve->used_ect, curve->count, lap_ect);
}

/* The quickest; at the pace of the rest; at the one that charging pays for; and as long as the driver owes. */
static void offer_current(bl_beam *beam, const bl_tally *tally, const bl_rest *rest, int laps, int to_the_change) {
    const bl_task *task = beam->maps;
    bl_terms terms = bl_next_terms(task, tally, CURRENT, laps, to_the_change);
    bl_curve curve;
    bl_span spans[MOST_SPANS];
    bl_crew_curve(task, CURRENT, laps, &terms, &curve);
    double owed_s = bl_series_of(task)->drivers ? bl_owed_s(task, &tally->ledger, tally->ledger.driver) : 0;
    double thrifty_ect = (bl_thrifty_ect(&beam->outlook, laps) - beam->outlook.pit_lane.used_ect) / most(laps, 1);
    double wanted_ect[5 + OTHER_PACES] = {INFINITY, used_at_ect(&curve, rest->lap_ect),
                                          used_at_ect(&curve, thrifty_ect),
                                          owed_s <= curve.driving_s[0] ? bl_used_within(&curve, owed_s) : INFINITY};
    for (int i = 0; i < OTHER_PACES; i++) wanted_ect[4 + i] = used_at_ect(&curve, OTHER_SHARES[i] * rest->lap_ect);
    wanted_ect[4 + OTHER_PACES] = (task->available_ect - task->empty_ect) * laps / (laps + 1); /* a lap in hand */
    for (int span = bl_current_spans(task, laps, &curve, &terms, spans); span-- > 0;)
        for (int i = 0; i < 4 + beam->thorough * (OTHER_PACES + 1); i++) {
            double used_ect = most(least(wanted_ect[i], spans[span].high), spans[span].low);
            if (i > 0 && used_ect == spans[span].high) continue;
            bl_forecast f = {{.to_the_change = to_the_change,
                              .laps = laps,
                              .start_ect = task->available_ect,
                              .end_ect = task->available_ect - used_ect,
                              .lap_ect = bl_lap_ect(&curve, used_ect)},
                             0,
                             bl_driving_s(&curve, used_ect)};
            offer(beam, *tally, -1, &f, rest->stints - (laps > 0));
        }
}

void bl_offer_current_stints(bl_beam *beam, const bl_rest *rest) {
    const bl_task *task = beam->maps;
    bl_tally tally = bl_first_tally(task);
    int longest = bl_longest_stint(task, task->available_ect + task->request->kinetic_s);
    for (int laps = task->limits.earliest_stop; laps <= longest && laps <= task->limits.latest_stop; laps++)
        for (int aim = 0; aim <= (laps > 0 && aims_at_a_time(task, &tally.ledger)); aim++)
            offer_current(beam, &tally, rest, laps, aim);
}

/* The car waits in its box, and may charge there, rather than come before it may stop. Returns for how long. */
static double offer_waiting(bl_beam *beam, const bl_departure *d, bl_forecast f, bl_span window) {
    const bl_task *task = beam->maps;
    double box_s = f.leave_s + f.driving_s, due_s = most(box_s, window.low);
    double wait_s = most(bl_open_span(task, due_s).low, due_s) - box_s;
    if (box_s + wait_s > least(window.high, task->flag_s)) return 0;
    if (wait_s > 0) {
        double stood_s = f.leave_s - d->from->stint.ends_s - d->box.fixed_s;
        double more_ect =
            bl_stop_within(task, &d->box, f.move.start_ect, stood_s + wait_s).leave_ect - f.move.start_ect;
        f.leave_s += wait_s;
        f.move.start_ect += more_ect;
        f.move.end_ect += more_ect;
    }
    offer(beam, d->tally, d->box.spare, &f, d->from->rest.stints - 1);
    return wait_s;
}

/* Or it spends that time on slower laps, and keeps the energy. */
static void offer_in_time(bl_beam *beam, const bl_departure *d, bl_forecast f, bl_span window) {
    double wait_s = offer_waiting(beam, d, f, window), laps = f.move.laps;
    if (wait_s == 0) return;
    const bl_curve *curve = bl_nominal_curve(beam->maps, MIDDLE, (int)laps);
    double used_ect = bl_used_within(curve, bl_nominal_s(&d->terms, f.driving_s + wait_s, laps));
    f.move.end_ect = f.move.start_ect - used_ect;
    f.move.lap_ect = bl_lap_ect(curve, used_ect);
    f.driving_s = bl_with_crew_s(&d->terms, bl_driving_s(curve, used_ect), laps);
    if (f.driving_s <= bl_longest_within_s(beam->maps, MIDDLE, &d->terms)) offer_waiting(beam, d, f, window);
}

static void offer_pace(bl_beam *beam, const bl_departure *d, bl_forecast f) {
    const bl_task *task = beam->maps;
    offer_in_time(beam, d, f, NO_TERMS.ends_s);
    if (!aims_at_a_time(task, &d->tally.ledger)) return;
    f.move.to_the_change = 1;
    offer_in_time(beam, d, f, bl_change_window(task, task->limits.margin_s));
}

static int differs(const bl_forecast *one, const bl_forecast *other) {
    return one->move.end_ect != other->move.end_ect || one->driving_s != other->driving_s;
}

/* The quickest to the box; at the pace of the rest, where energy is worth keeping; and as long as the driver owes. */
static void offer_laps(bl_beam *beam, const bl_departure *d, int laps) {
    const bl_task *task = beam->maps;
    const bl_series *series = bl_series_of(task);
    bl_forecast quickest, f;
    double spent_ect = most(bl_thrifty_ect(&beam->outlook, laps), d->ready_ect - task->empty_ect);
    if (!bl_forecast_stint(task, d, MIDDLE, laps, spent_ect, 0, &quickest)) return;
    offer_pace(beam, d, quickest);

    const bl_curve *curve = bl_nominal_curve(task, MIDDLE, laps);
    double even_ect = used_at_ect(curve, d->from->rest.lap_ect);
    int capped = d->box.most_added_ect < INFINITY && d->box.most_added_ect > 0;
    int keeps = d->box.most_added_ect < INFINITY || d->box.swaps || series->max_race_charge_s > 0 ||
                d->ready_ect - task->empty_ect > even_ect;
    for (int fill = 0; keeps && fill <= capped; fill++)
        if (bl_forecast_stint(task, d, MIDDLE, laps, even_ect, fill, &f) && differs(&f, &quickest))
            offer_pace(beam, d, f);
    for (int i = keeps ? 0 : OTHER_PACES - 1; i < OTHER_PACES && beam->thorough; i++)
        if (bl_forecast_stint(task, d, MIDDLE, laps, OTHER_SHARES[i] * even_ect, 0, &f) && differs(&f, &quickest))
            offer_pace(beam, d, f);

    double owed_s = series->drivers ? bl_owed_s(task, &d->tally.ledger, d->tally.ledger.driver) : 0;
    double nominal_s = bl_nominal_s(&d->terms, owed_s + ROUNDING, laps);
    if (owed_s > quickest.driving_s && nominal_s <= curve->driving_s[0] &&
        bl_forecast_stint(task, d, MIDDLE, laps, bl_used_within(curve, nominal_s), 0, &f))
        offer_pace(beam, d, f);
}

/* The laps at which the stint's time runs out, its driver has served, the change is due, or the pit lane is closed. */
static int edges_of(const bl_beam *beam, const bl_departure *d, double even, int laps[MOST_EDGES]) {
    const bl_task *task = beam->maps;
    const bl_series *series = bl_series_of(task);
    const bl_rest *rest = &d->from->rest;
    double lap_s = bl_crew_lap_s(&d->terms, bl_lap_s(task, rest->lap_ect), even / 2),
           lane_s = beam->outlook.pit_lane.driving_s;
    double line_s = most(d->ready_s, d->from->stint.ends_s + d->box.fixed_s + rest->stop_s) + lane_s;
    double times_s[MOST_EDGES / 2];
    int count = 0;
    times_s[count++] = bl_longest_within_s(task, MIDDLE, &d->terms) - lane_s;
    if (series->drivers) times_s[count++] = bl_owed_s(task, &d->tally.ledger, d->tally.ledger.driver) - lane_s;
    if (aims_at_a_time(task, &d->tally.ledger)) {
        bl_span window = bl_change_window(task, task->limits.margin_s);
        times_s[count++] = least(most(even * lap_s, window.low - line_s), window.high - line_s);
    } else if (bl_owes_the_change(task, &d->tally.ledger)) {
        double done = task->request->laps_done + d->tally.laps;
        times_s[count++] =
            lap_s * (0.5 + least(most(even, series->change_first_lap - done - 1), series->change_last_lap - done));
    }
    double box_s = line_s + even * lap_s, opens_s = bl_open_span(task, box_s).low;
    if (opens_s > box_s) {
        times_s[count++] = opens_s - line_s;
        for (int i = task->limits.first_closure; i < task->closures; i++)
            if (task->closed_until_s[i] + task->limits.margin_s >= opens_s) {
                times_s[count++] = task->closed_from_s[i] - task->limits.margin_s - line_s;
                break;
            }
    }
    for (int i = 0; i < 2 * count; i++)
        laps[i] = (int)least(most(floor(times_s[i / 2] / lap_s) + i % 2, 0), BL_MAX_LAPS);
    return 2 * count;
}

/* From one length towards another, until the offers only get worse. Returns the last that it tried. */
static int offer_outwards(bl_beam *beam, const bl_departure *d, int first, int last, int way) {
    double before_s = INFINITY;
    for (int laps = first; laps >= 1 && way * (last - laps) >= 0; laps += way) {
        beam->cheapest_s = INFINITY;
        offer_laps(beam, d, laps);
        int is_full = beam->offered == beam->room, rises = beam->cheapest_s > before_s;
        double too_dear_s = is_full ? beam->offers[beam->room - 1].cost_s : INFINITY;
        if (beam->offered) too_dear_s = least(too_dear_s, beam->offers[0].cost_s + HOPELESS * beam->outlook.lap_s);
        if (rises && before_s > too_dear_s && way * (laps - first) >= SURE_REACH) return laps;
        before_s = beam->cheapest_s;
    }
    return last;
}

void bl_offer_middle_stints(bl_beam *beam, const bl_departure *d, int reach) {
    double even = most(beam->outlook.laps - d->tally.laps, 1) / most(d->from->rest.stints, 2);
    int longest = bl_most_laps_after(beam->maps, d), edges[MOST_EDGES];
    int low = clamp((int)even - reach, 1, longest), high = clamp((int)even + 1 + reach, 0, longest);
    int middle = clamp((int)even, low, high);
    low = offer_outwards(beam, d, middle, low, -1);
    high = offer_outwards(beam, d, middle + 1, high, 1);
    for (int i = edges_of(beam, d, even, edges); i-- > 0;)
        if (edges[i] >= 1 && edges[i] <= longest && edges[i] <= 1.5 * even + 2 && (edges[i] < low || edges[i] > high))
            offer_laps(beam, d, edges[i]);
}
