/* The quickest way to drive and charge for a stint of a given length. It is at a corner of the stint's front. */
#include <math.h>
#include <stddef.h>

#include "plan_front.h"

static const bl_leg NO_LEG = {.driving_s = INFINITY};

static bl_leg leg_at(const bl_task *task, const point *p, double before_s, double after_s, double used_s) {
    return (bl_leg){before_s, p->on[DRIVING], after_s, used_s, p->on[BUDGET], bl_lap_s(&task->base, p->on[BUDGET])};
}

/* The best arrival for a stop that fills the battery, from a stint that starts at `start_s`. */
static bl_leg before_filling(const bl_task *task, const front *arrivals, double start_s, double stand_s) {
    double free_s = task->full_clock_s - stand_s, best_s = INFINITY; /* a higher arrival saves no standing */
    point best = {{0}};
    for (int i = 0; i < arrivals->count; i++) {
        const point *corner = &arrivals->at[i];
        point p =
            i > 0 && crosses(corner - 1, corner, CLOCK, free_s) ? between(corner - 1, corner, CLOCK, free_s) : *corner;
        double time_s = p.on[DRIVING] - least(p.on[CLOCK], free_s);
        if (time_s < best_s) best_s = time_s, best = p;
    }
    if (best_s == INFINITY) return NO_LEG;
    double stop_s = task->maps->connect_s + most(task->full_clock_s - best.on[CLOCK], stand_s);
    return leg_at(task, &best, 0, stop_s, start_s - best.on[LEVEL]);
}

/* The best arrival if all that is left in the battery saves its time on the charger. */
static bl_leg before_charging(const bl_task *task, const front *arrivals) {
    const point *best = NULL;
    for (const point *p = arrivals->at; p < arrivals->at + arrivals->count; p++)
        if (!best || p->on[DRIVING] - p->on[CLOCK] < best->on[DRIVING] - best->on[CLOCK]) best = p;
    return best ? leg_at(task, best, 0, -best->on[CLOCK], task->available_s - best->on[LEVEL]) : NO_LEG;
}

typedef struct {
    double time_s, leave_s; /* `leave_s` is on the charger's clock, which runs on once the battery is full */
    point arrival, start;
} stop;

static void consider(stop *best, const point *arrival, const point *start, double leave_s) {
    double time_s = arrival->on[DRIVING] + leave_s - arrival->on[CLOCK] + start->on[DRIVING];
    if (time_s < best->time_s) *best = (stop){time_s, leave_s, *arrival, *start};
}

/* The best arrival and start for a stop of at least `stand_s`. It walks down both fronts together. */
static void join(const bl_task *task, const front *arrivals, const front *starts, bl_stint_kind kind, double stand_s,
                 bl_leg legs[2]) {
    stop best = {.time_s = INFINITY};
    const point *quickest = NULL; /* of the starts that take longer than `stand_s` to charge for */
    for (int i = arrivals->count - 1, j = starts->count - 1; i >= 0;) {
        const point *arrival = &arrivals->at[i], *start = j >= 0 ? &starts->at[j] : NULL;
        double soonest_s = arrival->on[CLOCK] + stand_s;
        if (start && start->on[CLOCK] > soonest_s + ROUNDING) {
            if (!quickest || start->on[CLOCK] + start->on[DRIVING] < quickest->on[CLOCK] + quickest->on[DRIVING])
                quickest = start;
            if (i < arrivals->count - 1 && arrival[1].on[CLOCK] > arrival->on[CLOCK]) {
                point higher =
                    between(arrival, arrival + 1, CLOCK, least(start->on[CLOCK] - stand_s, arrival[1].on[CLOCK]));
                consider(&best, &higher, quickest, quickest->on[CLOCK]);
            }
            j--;
            continue;
        }
        if (quickest) consider(&best, arrival, quickest, quickest->on[CLOCK]);
        if (start) {
            point soonest =
                quickest && soonest_s > start->on[CLOCK] ? between(start, start + 1, CLOCK, soonest_s) : *start;
            consider(&best, arrival, &soonest, soonest_s);
        }
        i--;
    }
    legs[0] = legs[1] = NO_LEG;
    if (best.time_s == INFINITY) return;
    legs[0] = leg_at(task, &best.arrival, 0, -best.arrival.on[CLOCK], task->available_s - best.arrival.on[LEVEL]);
    legs[1] =
        leg_at(task, &best.start, task->maps->connect_s + best.leave_s, 0, best.start.on[LEVEL] - empty_s(task, kind));
}

static void standing_at(const bl_task *task, double level_s, front *arrivals) {
    arrivals->count = 1;
    arrivals->at[0] = (point){{[LEVEL] = level_s, [CLOCK] = bl_clock_s(task, level_s)}};
}

static int may_stop_after(const bl_request *request, int laps) {
    return laps >= 1 && laps >= request->earliest_stop && (!request->latest_stop || laps <= request->latest_stop);
}

static bl_leg later_leg_at_one_pace(const bl_task *task, bl_stint_kind kind, double laps) {
    point p = bl_later_point(task, kind, laps, task->pace);
    if (p.on[LEVEL] > task->full_s || p.on[DRIVING] > task->limits.stint_s - task->limits.margin_s) return NO_LEG;
    return leg_at(task, &p, bl_clock_s(task, p.on[LEVEL]), 0, p.on[LEVEL] - empty_s(task, kind));
}

static bl_leg current_leg_at_one_pace(const bl_task *task, int laps) {
    const bl_lap_map *base = &task->base, *in = &task->in;
    int pace = task->pace, i = 0;
    if (task->request->in_box) return (bl_leg){0};
    while (i < LAST && bl_gain(in, i) > bl_gain(base, pace)) i++;
    double driving_s = (laps - 1) * base->time_s[pace] + in->time_s[i], margin_s = task->limits.margin_s;
    double used_s = (laps - 1) * base->charge_s[pace] + in->charge_s[i] - task->request->kinetic_s;
    if (!may_stop_after(task->request, laps) || task->available_s - used_s < task->maps->arrival_s ||
        driving_s > task->limits.current_s - margin_s || bl_open_s(task, driving_s, margin_s) > driving_s)
        return NO_LEG;
    return (bl_leg){0, driving_s, 0, used_s, base->charge_s[pace], base->time_s[pace]};
}

bl_leg bl_later_leg(const bl_task *task, bl_stint_kind kind, double laps) {
    if (task->pace != ANY_PACE) return later_leg_at_one_pace(task, kind, laps);
    if (task->charging == BL_CHARGE_FITTED) return bl_fitted_leg(task, kind, laps);
    front starts, other, timed;
    bl_later_front(task, kind, laps, &starts);
    if (starts.count == 0) return NO_LEG;
    if (task->charging == BL_CHARGE_NEEDED) {
        bl_leg legs[2];
        standing_at(task, task->maps->arrival_s, &other);
        bl_on_the_curve(task, &starts, &timed);
        join(task, &other, &timed, kind, task->stand_s, legs);
        return legs[1];
    }
    const point *fastest = &starts.at[starts.count - 1];
    if (kind == FINAL) return leg_at(task, fastest, 0, 0, fastest->on[LEVEL]);
    for (other.count = 0; other.count < starts.count; other.count++) {
        point *arrival = &other.at[other.count];
        *arrival = fastest[-other.count];
        arrival->on[LEVEL] = task->full_s - (arrival->on[LEVEL] - empty_s(task, kind));
    }
    bl_on_the_curve(task, &other, &timed);
    return before_filling(task, &timed, task->full_s, task->stand_s);
}

/* Keeps the best of `arrivals` in `best`: alone in the first leg, or joined to `starts` in both. */
static void arrive(const bl_task *task, const front *arrivals, const front *starts, bl_stint_kind kind,
                   bl_leg best[2]) {
    bl_leg legs[2] = {NO_LEG, {.driving_s = 0}};
    if (starts)
        join(task, arrivals, starts, kind, task->first_stand_s, legs);
    else if (task->charging == BL_CHARGE_NEEDED)
        legs[0] = before_charging(task, arrivals);
    else
        legs[0] = before_filling(task, arrivals, task->available_s, task->first_stand_s);
    if (bl_leg_s(&legs[0]) + bl_leg_s(&legs[1]) < bl_leg_s(&best[0]) + bl_leg_s(&best[1]))
        best[0] = legs[0], best[1] = legs[1];
}

static void current_legs(const bl_task *task, int laps, const front *starts, bl_stint_kind kind, bl_leg best[2]) {
    const bl_request *request = task->request;
    front whole, part;
    best[0] = best[1] = NO_LEG;
    if (task->pace != ANY_PACE) {
        best[0] = current_leg_at_one_pace(task, laps);
        return;
    }
    if (request->in_box) {
        standing_at(task, task->available_s, &whole);
        arrive(task, &whole, starts, kind, best);
        best[0].after_s -= task->maps->connect_s;
        return;
    }
    if (!may_stop_after(request, laps)) return;
    bl_current_front(task, laps, &whole);
    /* On an in-lap it is too late to stop a lap sooner, so a little lost time may come out of the margin. */
    for (int thin = 0; thin <= (laps == 1) && whole.count > 0 && best[0].driving_s == INFINITY; thin++) {
        double margin_s = task->limits.margin_s * (thin ? THIN_MARGIN : 1);
        double latest_s = least(whole.at[whole.count - 1].on[DRIVING], task->limits.current_s - margin_s);
        for (double from_s = whole.at[0].on[DRIVING]; (from_s = bl_open_s(task, from_s, margin_s)) <= latest_s;) {
            double until_s = bl_closes_s(task, from_s, margin_s);
            bl_clip(&whole, DRIVING, from_s, least(until_s, latest_s), &part);
            arrive(task, &part, starts, kind, best);
            from_s = until_s + 1e-6;
        }
    }
}

void bl_tabulate(bl_task *task) {
    for (bl_stint_kind kind = CURRENT; kind < STINT_KINDS; kind++) {
        double energy_s = kind == CURRENT ? task->available_s + task->request->kinetic_s : task->full_s;
        int longest =
            (int)most(least(energy_s / task->base.charge_s[0] + 2, least(task->most_laps, MOST_STINT_LAPS)), 0);
        if (kind == CURRENT && task->request->in_box) longest = 0;
        task->longest[kind] = 0;
        for (int laps = 0; laps <= longest; laps++) {
            bl_leg legs[2] = {NO_LEG, NO_LEG};
            if (kind == CURRENT)
                current_legs(task, laps, NULL, kind, legs);
            else if (laps > 0 || kind == FINAL)
                legs[0] = bl_later_leg(task, kind, laps);
            task->legs[kind][laps] = legs[0];
            if (legs[0].driving_s < INFINITY) task->longest[kind] = laps;
        }
    }
}

double bl_opening_afresh(const bl_task *task, int current_laps, bl_stint_kind kind, double laps, bl_leg legs[2]) {
    if (task->charging == BL_CHARGE_NEEDED && task->pace == ANY_PACE) {
        front starts, timed;
        bl_later_front(task, kind, laps, &starts);
        bl_on_the_curve(task, &starts, &timed);
        current_legs(task, current_laps, &timed, kind, legs);
    } else {
        current_legs(task, current_laps, NULL, kind, legs);
        legs[1] = bl_later_leg(task, kind, laps);
    }
    return bl_leg_s(&legs[0]) + bl_leg_s(&legs[1]);
}

double bl_opening(const bl_task *task, int current_laps, bl_stint_kind kind, int laps, bl_leg legs[2]) {
    legs[0] = task->legs[CURRENT][current_laps];
    legs[1] = task->legs[kind][laps];
    double time_s = bl_leg_s(&legs[0]) + bl_leg_s(&legs[1]);
    /* Each leg's own best will do, if the stop between them is then long enough. */
    int long_enough = legs[0].after_s + legs[1].before_s >= task->maps->connect_s + task->stand_s - ROUNDING;
    if (time_s == INFINITY || task->charging != BL_CHARGE_NEEDED || (long_enough && !task->request->in_box))
        return time_s;
    return bl_opening_afresh(task, current_laps, kind, laps, legs);
}
