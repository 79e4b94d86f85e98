/* The exact value of a plan. */
#include <math.h>

#include "parts.h"

#define SAME 1e-7 /* in laps or seconds: of two plans this close, the first one found stays */

int p1_beats(const p1_problem *problem, const p1_plan *one, const p1_plan *other) {
    if (!one->found || !other->found) return one->found;
    if (fabs(one->laps - other->laps) > SAME) return one->laps > other->laps;
    return problem->request->rules.take_flag && one->finish_s < other->finish_s - SAME;
}

/* The most whole laps whose last one starts within `time_s`. */
static int laps_to_the_flag(const bl_maps *maps, double time_s, int most_laps) {
    int laps = (int)most(least(p1_final_laps(&maps->fits, time_s + maps->base.time_s[0]), most_laps), 0);
    while (laps > 0 && p1_final_s(&maps->fits, laps) - p1_last_lap_s(maps, laps) > time_s) laps--;
    return laps;
}

p1_plan p1_with_stops(const p1_problem *problem, const int counts[COUNTS]) {
    const bl_fits *fits = &problem->maps->fits;
    int current = counts[CURRENT_LAPS], stints = counts[MIDDLE_STINTS], middle = counts[MIDDLE_LAPS];
    int take_flag = problem->request->rules.take_flag != 0;
    double ready_s = problem->current_s[current] + p1_middle_stints_s(problem, stints, middle);
    double left_s = problem->flag_s - ready_s, final = least(p1_final_laps(fits, left_s), fits->final_most_laps);
    if (take_flag)
        final = laps_to_the_flag(problem->maps, left_s,
                                 clamp(problem->laps_left - current - middle, 0, fits->final_most_laps));
    if (final < take_flag) {
        if (current + stints > 0) return (p1_plan){0};
        final = take_flag; /* a car in its box leaves it however late */
    }
    return (p1_plan){.found = 1,
                     .stops = stints + 1,
                     .counts = {current, stints, middle},
                     .laps = current + middle + final,
                     .final_laps = final,
                     .finish_s = ready_s + p1_final_s(fits, final),
                     .last_lap_s = p1_last_lap_s(problem->maps, final)};
}

/* Problem 1 forces an in-lap. After the last stop there is none, and the laps share the battery evenly. */
p1_plan p1_without_stop(const p1_problem *problem) {
    const bl_lap_map *map = &problem->maps->base;
    double available_s = most(problem->available_s, 0), laps = available_s / map->charge_s[0];
    if (problem->request->rules.take_flag) {
        laps = least(floor(laps), problem->most_laps);
        while (laps >= 1 && (laps - 1) * p1_lap_s(map, available_s / laps) > problem->flag_s) laps--;
        if (laps < 1) return (p1_plan){0};
    } else {
        for (int i = 0; i <= FLAT_OUT; i++) { /* on each piece, time is laps * intercept - gain * energy */
            double gain = problem->base_gain[i], intercept_s = map->time_s[i] + gain * map->charge_s[i];
            laps = least(laps, (problem->flag_s + gain * available_s) / intercept_s);
        }
    }
    double lap_s = laps > 0 ? p1_lap_s(map, available_s / laps) : map->time_s[0];
    int stranded = !problem->request->rules.take_flag && laps * lap_s < problem->flag_s - 1e-6;
    if (stranded && problem->longest_current == 0) return (p1_plan){0};
    return (p1_plan){.found = 1, .laps = laps, .final_laps = laps, .finish_s = laps * lap_s, .last_lap_s = lap_s};
}
