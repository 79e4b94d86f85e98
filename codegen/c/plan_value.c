/* The exact value of a plan whose whole numbers are chosen. */
#include <math.h>

#include "plan.h"

#define LAST (BL_LAP_PIECES - 1)
#define ROUNDING 1e-9

static double interpolate(const double *x, const double *y, int count, double at) {
    if (at <= x[0]) return y[0];
    if (at >= x[count - 1]) return y[count - 1];
    int low = 0, high = count - 1;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        *(x[middle] <= at ? &low : &high) = middle;
    }
    return y[low] + (y[high] - y[low]) * (at - x[low]) / (x[high] - x[low]);
}

static double lap_s(const bl_lap_map *map, double charge_s) {
    return interpolate(map->charge_s, map->time_s, BL_LAP_PIECES, charge_s);
}

/* Lap time won for each second of budget. */
static double gain(const bl_lap_map *map, int piece) {
    if (piece >= LAST) return 0;
    return (map->time_s[piece] - map->time_s[piece + 1]) / (map->charge_s[piece + 1] - map->charge_s[piece]);
}

/* Time on the charger saved by each second of level, between a knot and the next. */
static double taper(const bl_maps *maps, int knot) {
    return (maps->curve_to_full_s[knot] - maps->curve_to_full_s[knot + 1]) /
           (maps->curve_level_s[knot + 1] - maps->curve_level_s[knot]);
}

static double least(double a, double b) { return a < b ? a : b; } /* unlike fmin, never a call */

double bl_flag_s(const bl_request *request) { return fmax(request->time_left_s + request->flag_delay_s, 0); }

double bl_to_the_box_s(const bl_request *request) { return request->available_s + request->kinetic_s; }

double bl_last_lap_s(const bl_maps *maps, int final_laps) {
    return lap_s(&maps->base, maps->final_charge_s / final_laps);
}

int bl_most_current_laps(const bl_maps *maps, const bl_request *request) {
    double spare_s = bl_to_the_box_s(request) - maps->in.charge_s[0];
    if (spare_s < -ROUNDING) return 0;
    return request->force_stop ? 1 : 1 + (int)(fmax(spare_s, 0) / maps->base.charge_s[0]);
}

double bl_middle_stint_s(const bl_maps *maps, int laps) {
    /* The stint and its stop take fixed / charge + cross + (per_charge + 1) * charge. */
    double fixed = 0, cross = 0, per_charge = 0;
    for (int i = 0; i < 3; i++) {
        const double *row = maps->stint_root[i];
        double constant = row[0] + row[2] * laps;
        fixed += constant * constant;
        cross += 2 * constant * row[1];
        per_charge += row[1] * row[1];
    }
    double charge_s = fmin(sqrt(fixed / (per_charge + 1)), maps->full_charge_s);
    return fixed / charge_s + cross + (per_charge + 1) * charge_s;
}

static double middle_stints_s(const bl_maps *maps, int stints, int laps) {
    if (stints == 0) return 0;
    int shorter = laps / stints, longer_stints = laps % stints;
    double time_s = (stints - longer_stints) * bl_middle_stint_s(maps, shorter);
    return longer_stints ? time_s + longer_stints * bl_middle_stint_s(maps, shorter + 1) : time_s;
}

static double final_stint_s(const bl_maps *maps, double laps) {
    double past_knee = fmax(laps - maps->final_knee_laps, 0);
    return maps->final_start_s + maps->final_lap_s * laps + maps->final_saving_s * past_knee * past_knee;
}

/* The inverse of final_stint_s. */
static double final_laps_in(const bl_maps *maps, double time_s) {
    double past_knee_s = time_s - final_stint_s(maps, maps->final_knee_laps), lap = maps->final_lap_s;
    if (past_knee_s <= 0) return maps->final_knee_laps + past_knee_s / lap;
    return maps->final_knee_laps + 2 * past_knee_s / (lap + sqrt(lap * lap + 4 * maps->final_saving_s * past_knee_s));
}

/* The budget grows from the least, always on the map that gains more from it. The cost is straight between
 * the knots of the maps and of the charge curve, so its minimum is at one of those. */
double bl_current_stint_s(const bl_maps *maps, const bl_request *request, int laps, bl_plan *plan) {
    const bl_lap_map *map[2] = {&maps->base, &maps->in};
    int count[2] = {laps - 1, 1}, piece[2] = {laps > 1 ? 0 : LAST, 0}, knot = BL_CURVE_KNOTS - 2;
    double budget_s[2] = {maps->base.charge_s[0], maps->in.charge_s[0]};
    double level_s = bl_to_the_box_s(request) - count[0] * budget_s[0] - budget_s[1];
    double driving_s = count[0] * maps->base.time_s[0] + maps->in.time_s[0], best_s = INFINITY;
    double gains[2] = {gain(map[0], piece[0]), gain(map[1], 0)}, last_gain = gains[1];
    const double *knot_s = maps->curve_level_s;
    double knot_taper = taper(maps, knot);
    for (;;) {
        while (knot > 0 && knot_s[knot] >= level_s - ROUNDING) knot_taper = taper(maps, --knot);
        double above_knot_s = least(level_s, knot_s[knot + 1]) - least(level_s, knot_s[knot]);
        double stop_s = maps->curve_to_full_s[knot] - knot_taper * above_knot_s;
        int empty = level_s <= ROUNDING;
        if (driving_s + stop_s < best_s) {
            best_s = driving_s + stop_s;
            plan->base_charge_s = budget_s[0];
            plan->in_charge_s = budget_s[1];
            plan->stop_s = stop_s;
            /* An empty battery makes energy worth lap time; otherwise it is worth charge time. */
            plan->price = empty ? last_gain : knot_taper;
        }
        if (empty || (piece[0] == LAST && piece[1] == LAST)) return best_s;

        int i = piece[0] == LAST || (piece[1] < LAST && gains[1] > gains[0]);
        double to_piece_end_s = count[i] * (map[i]->charge_s[piece[i] + 1] - budget_s[i]);
        double to_knot_s = knot_s[knot] > 0 && knot_s[knot] < level_s ? level_s - knot_s[knot] : level_s;
        double step_s = least(to_piece_end_s, to_knot_s);
        last_gain = gains[i];
        level_s -= step_s;
        driving_s -= step_s * last_gain;
        if (step_s < to_piece_end_s) {
            budget_s[i] += step_s / count[i];
        } else {
            budget_s[i] = map[i]->charge_s[++piece[i]];
            gains[i] = gain(map[i], piece[i]);
        }
    }
}

static double distance_at_limit(const bl_request *request, double laps, double finish_s, double last_lap_s) {
    return fmax(laps - fmax(finish_s - request->time_left_s, 0) / last_lap_s, 0);
}

int bl_value_with_stops(const bl_maps *maps, const bl_request *request, bl_counts counts, bl_plan *plan) {
    int stints = counts.middle_stints, laps = counts.middle_laps;
    if (counts.current_laps < 1 || counts.current_laps > bl_most_current_laps(maps, request) || stints < 0 ||
        laps < (double)stints * maps->stint_least_laps || laps > (double)stints * maps->stint_most_laps)
        return 0;
    *plan = (bl_plan){.stops = stints + 1, .counts = counts};
    double before_s =
        bl_current_stint_s(maps, request, counts.current_laps, plan) + middle_stints_s(maps, stints, laps);
    int whole_laps = counts.current_laps + laps;

    if (!request->take_flag) {
        plan->final_laps = fmin(final_laps_in(maps, request->time_left_s - before_s), maps->final_most_laps);
        plan->finish_s = before_s + final_stint_s(maps, plan->final_laps);
        plan->laps = whole_laps + plan->final_laps;
        return plan->final_laps >= 0;
    }
    for (int final = maps->final_most_laps; final >= 1; final--) {
        double finish_s = before_s + final_stint_s(maps, final), last_lap_s = bl_last_lap_s(maps, final);
        if (finish_s - last_lap_s > bl_flag_s(request)) continue;
        plan->final_laps = final;
        plan->finish_s = finish_s;
        plan->laps = distance_at_limit(request, whole_laps + final, finish_s, last_lap_s);
        return 1;
    }
    return 0;
}

int bl_value_without_stop(const bl_maps *maps, const bl_request *request, bl_plan *plan) {
    const bl_lap_map *map = &maps->base;
    double available_s = fmax(request->available_s, 0), laps = available_s / map->charge_s[0];
    if (request->force_stop) return 0;
    if (request->take_flag) {
        laps = fmin(floor(laps), 1 + floor(bl_flag_s(request) / map->time_s[LAST]));
        while (laps > 1 && (laps - 1) * lap_s(map, available_s / laps) > bl_flag_s(request)) laps--;
        if (laps < 1) return 0;
    } else {
        /* On each piece, time is laps * intercept - gain * energy. */
        for (int i = 0; i <= LAST; i++) {
            double intercept_s = map->time_s[i] + gain(map, i) * map->charge_s[i];
            laps = fmin(laps, (fmax(request->time_left_s, 0) + gain(map, i) * available_s) / intercept_s);
        }
    }
    double budget_s = laps > 0 ? fmin(available_s / laps, map->charge_s[LAST]) : map->charge_s[0];
    int piece = 0;
    while (piece < LAST && map->charge_s[piece + 1] <= budget_s) piece++;
    *plan = (bl_plan){.laps = laps,
                      .finish_s = laps * lap_s(map, budget_s),
                      .final_laps = laps,
                      .base_charge_s = budget_s,
                      .price = gain(map, piece)};
    if (request->take_flag) plan->laps = distance_at_limit(request, laps, plan->finish_s, lap_s(map, budget_s));
    return 1;
}
