#include "waive.h"

#include "ledger.h"

/* Those that keep a driver safe come back first. */
static const int ORDER[] = {BL_DRIVER_TIME,   BL_MAX_STINT_TIME, BL_ENERGY_LIMIT, BL_PIT_LANE,
                            BL_DRIVER_CHANGE, BL_MIN_STOPS,      BL_MAX_STOPS,    BL_DRIVER_MIN_TIME};
static const double BY_LAPS[] = {0, 1.5, 4, 16, 64}; /* how far a rule is overstepped */

static int in_force(const bl_task *task, const bl_limits *asked) {
    const bl_series *series = bl_series_of(task);
    int rules = (asked->stint_s < INFINITY) * BL_MAX_STINT_TIME | (asked->stops > 0) * BL_MIN_STOPS |
                (task->closures > 0) * BL_PIT_LANE | (series->limits_stops != 0) * BL_MAX_STOPS |
                (asked->must_change && !task->request->ledger.changed) * BL_DRIVER_CHANGE |
                (series->max_stint_charge_s + series->max_race_charge_s > 0) * BL_ENERGY_LIMIT;
    for (const bl_driver *driver = series->driver; driver < series->driver + series->drivers; driver++)
        rules |= (driver->max_s + driver->max_spell_s > 0) * BL_DRIVER_TIME | (driver->min_s > 0) * BL_DRIVER_MIN_TIME;
    return rules;
}

/* How far the present driver is over a limit already. */
static double overdue_s(const bl_task *task) {
    const bl_ledger *ledger = &task->request->ledger;
    const bl_driver *driver = &bl_series_of(task)->driver[ledger->driver];
    return most(most(driver->max_s > 0 ? ledger->driven_s[ledger->driver] - driver->max_s : 0,
                     driver->max_spell_s > 0 ? ledger->spell_s - driver->max_spell_s : 0),
                0);
}

static double overdrawn_ect(const bl_task *task) {
    const bl_series *series = bl_series_of(task);
    const bl_ledger *ledger = &task->request->ledger;
    return most(most(series->max_stint_charge_s > 0 ? ledger->stint_used_s - series->max_stint_charge_s : 0,
                     series->max_race_charge_s > 0 ? ledger->race_used_s - series->max_race_charge_s : 0),
                0) /
           task->request->corrections.energy;
}

static bl_limits overstepping(const bl_task *task, bl_limits limits, const bl_limits *asked, int rule, double laps) {
    double time_s = laps * task->in.time_s[FLAT_OUT];
    int any = laps > 0, count = (int)least(laps, BL_MAX_LAPS);
    if (rule == BL_DRIVER_TIME) limits.more_driving_s = time_s + any * overdue_s(task);
    if (rule == BL_DRIVER_MIN_TIME) limits.less_driving_s = time_s;
    if (rule == BL_ENERGY_LIMIT) limits.more_ect = laps * task->base.used_ect[0] + any * overdrawn_ect(task);
    if (rule == BL_DRIVER_CHANGE) limits.must_change = !any;
    if (rule == BL_PIT_LANE) limits.first_closure = clamp(count, 0, task->closures);
    if (rule == BL_MIN_STOPS) limits.stops = clamp(asked->stops - count, 0, asked->stops);
    if (rule == BL_MAX_STOPS) limits.most_stops = clamp(asked->most_stops, 0, BL_MAX_LAPS) + count;
    if (rule == BL_MAX_STINT_TIME) {
        limits.current_s = any ? most(asked->current_s, 0) + time_s : asked->current_s;
        limits.stint_s = laps == INFINITY ? INFINITY : asked->stint_s;
    }
    return limits;
}

/* Returns the rules that stay waived, or a negative number if even all are not enough. */
static int take_back(const bl_search *s, bl_limits asked, int rules, int may_strand) {
    bl_limits kept = asked;
    for (unsigned i = 0; i < sizeof ORDER / sizeof *ORDER; i++)
        if (rules & ORDER[i]) kept = overstepping(s->task, kept, &asked, ORDER[i], INFINITY);
    if (!rules || !bl_finishes(s, kept, may_strand)) return -1;
    int open = rules;
    /* Even out of time, each rule is tried whole: the search is then narrow and quick. */
    for (unsigned step = 0; step < sizeof BY_LAPS / sizeof *BY_LAPS; step++)
        for (unsigned i = 0; i < sizeof ORDER / sizeof *ORDER; i++) {
            int rule = ORDER[i];
            if (!(open & rule) || (step > 0 && (rule == BL_DRIVER_CHANGE || bl_out_of_time(s->effort)))) continue;
            bl_limits tried = overstepping(s->task, kept, &asked, rule, BY_LAPS[step]);
            if (!bl_finishes(s, tried, may_strand)) continue;
            kept = tried;
            open &= ~rule;
            if (step == 0) rules &= ~rule;
        }
    return bl_plan_within(s, kept) ? rules : -1;
}

int bl_series_breaking_least(const bl_search *s, bl_limits asked) {
    int rules = in_force(s->task, &asked), keeps_all = bl_plan_within(s, asked);
    if (keeps_all && !(bl_strands(s) && rules & BL_PIT_LANE)) return 0;
    /* A car that a closed pit lane would leave standing on the circuit does better to stop anyway. */
    int broken = take_back(s, asked, keeps_all ? BL_PIT_LANE : rules, 0);
    if (broken >= 0) return broken;
    return keeps_all && bl_plan_within(s, asked) ? 0 : take_back(s, asked, rules, 1);
}
