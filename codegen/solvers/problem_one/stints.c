/* The exact time of each kind of stint, from the maps. */
#include <math.h>

#include "parts.h"

double p1_interpolate(const double *x, const double *y, int count, double at) {
    int low = 0, high = count - 1;
    double way = x[high] > x[low] ? 1 : -1;
    if (way * at <= way * x[low]) return y[low];
    if (way * at >= way * x[high]) return y[high];
    while (high - low > 1) {
        int middle = (low + high) / 2;
        if (way * x[middle] <= way * at)
            low = middle;
        else
            high = middle;
    }
    return y[low] + (y[high] - y[low]) * (at - x[low]) / (x[high] - x[low]);
}

double p1_lap_s(const bl_lap_map *map, double budget_s) {
    return p1_interpolate(map->charge_s, map->time_s, BL_LAP_PIECES, budget_s);
}

double p1_to_full_s(const bl_maps *maps, double level_s) {
    return p1_interpolate(maps->curve_level_s, maps->curve_to_full_s, BL_CURVE_KNOTS, level_s);
}

/* A second of budget costs a second on the charger, so laps start from where it wins no more than that.
 * If the battery does not last so, each saving is made on the map that loses less by it. */
p1_current p1_current_stint(const p1_problem *problem, int laps) {
    const bl_lap_map *base = &problem->maps->base, *in = &problem->maps->in;
    const double *base_gain = problem->base_gain, *in_gain = problem->in_gain;
    int b = FLAT_OUT, i = FLAT_OUT, base_laps = laps - 1;
    while (b > 0 && base_gain[b - 1] <= 1) b--;
    while (i > 0 && in_gain[i - 1] <= 1) i--;
    p1_current stint = {base_laps * base->time_s[b] + in->time_s[i], base->charge_s[b], in->charge_s[i], 0, 1};
    stint.spare_s = problem->available_s + problem->request->kinetic_s - base_laps * stint.base_s - stint.in_s;
    while (stint.spare_s < 0 && (b > 0 || i > 0)) {
        double saved_s;
        if (i == 0 || (b > 0 && base_gain[b - 1] < in_gain[i - 1])) {
            double width_s = stint.base_s - base->charge_s[--b];
            saved_s = least(base_laps * width_s, -stint.spare_s);
            stint.base_s -= base_laps ? saved_s / base_laps : width_s;
            stint.price = base_gain[b];
        } else {
            saved_s = least(stint.in_s - in->charge_s[--i], -stint.spare_s);
            stint.in_s -= saved_s;
            stint.price = in_gain[i];
        }
        stint.spare_s += saved_s;
        stint.driving_s += stint.price * saved_s;
    }
    return stint;
}

/* A middle stint and its stop take fixed / charge + cross + (per_charge + 1) * charge. */
typedef struct {
    double fixed, cross, per_charge;
} stint_terms;

static stint_terms terms_of(const bl_fits *fits, int laps) {
    stint_terms terms = {0};
    for (int i = 0; i < 3; i++) {
        const double *row = fits->stint_root[i];
        double constant = row[0] + row[2] * laps;
        terms.fixed += constant * constant;
        terms.cross += 2 * constant * row[1];
        terms.per_charge += row[1] * row[1];
    }
    return terms;
}

double p1_middle_charge_s(const bl_fits *fits, int laps) {
    stint_terms terms = terms_of(fits, laps);
    return least(sqrt(terms.fixed / (terms.per_charge + 1)), fits->full_charge_s);
}

static double middle_stint_s(const bl_fits *fits, int laps) {
    stint_terms terms = terms_of(fits, laps);
    double charge_s = p1_middle_charge_s(fits, laps);
    return terms.fixed / charge_s + terms.cross + (terms.per_charge + 1) * charge_s;
}

/* On one convex map, stints that differ by at most one lap are the quickest. */
double p1_middle_stints_s(const p1_problem *problem, int stints, int laps) {
    if (stints == 0) return 0;
    int shorter = laps / stints, longer_stints = laps % stints;
    double time_s = (stints - longer_stints) * problem->middle_s[shorter];
    return longer_stints ? time_s + longer_stints * problem->middle_s[shorter + 1] : time_s;
}

double p1_final_s(const bl_fits *fits, double laps) {
    double past_knee = most(laps - fits->final_knee_laps, 0);
    return fits->final_start_s + fits->final_lap_s * laps + fits->final_saving_s * past_knee * past_knee;
}

double p1_final_laps(const bl_fits *fits, double time_s) {
    double past_knee_s = time_s - p1_final_s(fits, fits->final_knee_laps), lap_s = fits->final_lap_s;
    if (past_knee_s <= 0) return fits->final_knee_laps + past_knee_s / lap_s;
    double root_s = sqrt(lap_s * lap_s + 4 * fits->final_saving_s * past_knee_s);
    return fits->final_knee_laps + 2 * past_knee_s / (lap_s + root_s);
}

double p1_final_budget_s(const bl_maps *maps, double laps) {
    return least(maps->fits.final_charge_s / most(laps, ROUNDING), maps->base.charge_s[FLAT_OUT]);
}

double p1_last_lap_s(const bl_maps *maps, double final_laps) {
    return p1_lap_s(&maps->base, p1_final_budget_s(maps, final_laps));
}

static void set_gains(const bl_lap_map *map, double *gain) {
    for (int i = 0; i < FLAT_OUT; i++)
        gain[i] = (map->time_s[i] - map->time_s[i + 1]) / (map->charge_s[i + 1] - map->charge_s[i]);
    gain[FLAT_OUT] = 0;
}

/* As printed, each second of budget adds a second to the time to a full battery. */
static void set_current_stints(p1_problem *problem) {
    problem->shortest_current = !problem->request->in_box;
    problem->longest_current = 0;
    problem->current_s[0] = p1_to_full_s(problem->maps, problem->available_s);
    for (int laps = 1; laps <= problem->most_laps && !problem->request->in_box; laps++) {
        p1_current stint = p1_current_stint(problem, laps);
        if (stint.spare_s < -ROUNDING) break;
        problem->current_s[laps] = stint.driving_s + problem->maps->fits.full_charge_s - stint.spare_s;
        problem->longest_current = laps;
    }
}

static void set_middle_stints(p1_problem *problem) {
    const bl_fits *fits = &problem->maps->fits;
    int usual = fits->stint_least_laps;
    for (int laps = usual; laps <= fits->stint_most_laps; laps++) {
        problem->middle_s[laps] = middle_stint_s(fits, laps);
        if (problem->middle_s[laps] * usual < problem->middle_s[usual] * laps) usual = laps;
    }
    problem->usual_laps = usual;
}

void p1_prepare(p1_problem *problem, const bl_maps *maps, const bl_request *request, double available_s) {
    const bl_rules *rules = &request->rules;
    problem->maps = maps;
    problem->request = request;
    problem->available_s = available_s;
    problem->flag_s = most(request->time_left_s + (rules->take_flag ? request->flag_delay_s : 0), 0);
    problem->laps_left = rules->laps ? clamp(rules->laps - request->laps_done, 1, BL_MAX_LAPS) : BL_MAX_LAPS;
    problem->most_laps = (int)least(problem->flag_s / maps->base.time_s[FLAT_OUT] + 2, problem->laps_left);
    set_gains(&maps->base, problem->base_gain);
    set_gains(&maps->in, problem->in_gain);
    set_current_stints(problem);
    set_middle_stints(problem);
}
