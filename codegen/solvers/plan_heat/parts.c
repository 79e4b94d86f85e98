#include "parts.h"

#include "../plan/stint.h"

#define CHARGE_STEPS 10
#define SHORT_DECAY 0.1  /* up to here, four terms of the series miss exp() by less than a millionth */
#define MOST_GROWTH 30.0 /* going back in time, in time constants; it keeps exp() finite */

static void set_gains(const bl_paces *lap, double *falling) {
    for (int i = 0; i < BL_LAP_PIECES; i++)
        falling[i] = -(bl_gain(lap, clamp(i - 1, 0, FLAT_OUT)) + bl_gain(lap, i)) / 2;
}

/* With each base lap goes the in-lap on which energy wins as much time. */
static void set_current_in_lap(bl_task *task) {
    const bl_paces *base = &task->base, *in = &task->in;
    double base_gain[BL_LAP_PIECES], in_gain[BL_LAP_PIECES];
    set_gains(base, base_gain);
    set_gains(in, in_gain);
    for (int i = 0; i < BL_LAP_PIECES; i++) {
        double used_ect = interpolate(in_gain, in->used_ect, BL_LAP_PIECES, base_gain[i]);
        /* Near either end one map runs out first. The in-lap keeps moving, so that each pace has its own. */
        double evenly_ect = in->used_ect[i] - used_ect;
        used_ect = i == 0 || i == FLAT_OUT ? in->used_ect[i] : used_ect + 0.01 * evenly_ect;
        task->to_box_now.used_ect[i] = used_ect - base->used_ect[i];
        task->to_box_now.time_s[i] = interpolate(in->used_ect, in->time_s, BL_LAP_PIECES, used_ect) - base->time_s[i];
    }
}

void bl_set_parts(bl_task *task, const bl_maps *maps) {
    const bl_temperatures *given = &task->request->temperatures;
    task->heats = task->hot = 0;
    task->charging_heat_w = maps->charging_heat_w;
    for (int i = 0; i < BL_PARTS; i++) {
        const bl_part *map = &maps->parts[i];
        task->parts[i] = (bl_task_part){0};
        if (!given->known || map->capacity_j_k == 0) continue;
        double rate_1ps = given->cooling[i] * map->cooling_w_k / map->capacity_j_k;
        task->parts[i] = (bl_task_part){map, rate_1ps, given->now_c[i], map->max_c - given->margin_k[i]};
        task->heats = 1;
    }
    if (task->heats) set_current_in_lap(task);
}

double bl_after_c(const bl_task_part *part, double start_c, double heat_j, double time_s) {
    double x = part->rate_1ps * time_s;
    double kept = fabs(x) < SHORT_DECAY ? 1 - x * (1.0 / 2 - x * (1.0 / 6 - x * (1.0 / 24))) : (1 - exp(-x)) / x;
    return start_c + kept * (heat_j / part->map->capacity_j_k - x * (start_c - part->map->coolant_c));
}

double bl_ceiling_c(const bl_task *task, const bl_task_part *part, double time_s) {
    const bl_part *map = part->map;
    double lap_s = task->base.time_s[0], heat_w = task->request->corrections.energy * map->lap_j[0] / lap_s;
    if (heat_w <= part->rate_1ps * map->capacity_j_k * (part->limit_c - map->coolant_c)) return part->limit_c;
    double ends_s = least(task->flag_s, task->laps_left * lap_s), left_s = most(ends_s - time_s, 0);
    if (part->rate_1ps > 0) left_s = least(left_s, MOST_GROWTH / part->rate_1ps);
    return bl_after_c(part, part->limit_c, -heat_w * left_s, -left_s);
}

typedef struct {
    int knot;
    double share;
} pace;

static pace pace_of(const bl_task *task, double lap_ect) {
    const double *knots = task->base.used_ect;
    int knot = knot_below(knots, FLAT_OUT, lap_ect);
    return (pace){knot, least(most((lap_ect - knots[knot]) / (knots[knot + 1] - knots[knot]), 0), 1)};
}

static double at(pace p, const double *table) { return table[p.knot] + p.share * (table[p.knot + 1] - table[p.knot]); }

/* The pit lane's heat and time count before the first lap and after the last. In between, the temperature is taken
 * without its ripple within a lap, as if the heat came in evenly. */
bl_driven bl_drive_phase(const bl_task *task, const bl_phase *phase, double until_s) {
    pace p = pace_of(task, phase->lap_ect);
    const bl_paces *in = phase->to_box;
    double slower = 1 + phase->lost_share, factor = task->request->corrections.energy;
    double out_s = phase->from_box * slower * at(p, task->from_box.time_s), in_s = in ? slower * at(p, in->time_s) : 0;
    double lap_s = slower * at(p, task->base.time_s) + phase->tyres_s;
    bl_driven d = {.laps = least(phase->laps, most(until_s - phase->start_s - out_s, 0) / lap_s)};
    d.driving_s = out_s + d.laps * lap_s + in_s;
    d.used_ect = phase->from_box * at(p, task->from_box.used_ect) + d.laps * at(p, task->base.used_ect) +
                 (in ? at(p, in->used_ect) : 0);
    EACH_PART(task, i) {
        const bl_task_part *part = &task->parts[i];
        const bl_part *map = part->map;
        double line_k = factor * at(p, map->line_k), first_c = phase->start_c[i];
        if (phase->from_box) first_c = bl_after_c(part, first_c, factor * at(p, map->from_box_j), out_s);
        first_c -= line_k;
        double last_c = bl_after_c(part, first_c, factor * d.laps * at(p, map->lap_j), d.laps * lap_s);
        double last_peak_c = last_c + factor * at(p, in ? map->in_peak_k : map->peak_k);
        d.end_c[i] = in ? bl_after_c(part, last_c + line_k, factor * at(p, map->to_box_j), at(p, task->to_box.time_s))
                        : last_c + line_k;
        d.first_peak_c[i] = first_c + factor * at(p, map->peak_k);
        d.peak_c[i] = most(d.first_peak_c[i], last_peak_c);
        double derated_c = at(p, map->derated_c);
        if (phase->next_ect > 0) {
            pace next = pace_of(task, phase->next_ect);
            last_peak_c = most(last_peak_c, d.end_c[i] + factor * (at(next, map->peak_k) - at(next, map->line_k)));
        }
        d.over_k[i] = most(last_peak_c - bl_ceiling_c(task, part, phase->start_s + d.driving_s), last_c - derated_c);
        d.derated_k[i] = first_c - derated_c;
    }
    return d;
}

static double share_at(const bl_part *map, double temperature_c) {
    if (map->derates == 0) return 1;
    return most(interpolate(map->derate_c, map->derate_share, map->derates, temperature_c), BL_LIMP_SHARE);
}

bl_charged bl_charge(const bl_task *task, double arrive_ect, double leave_ect, double slowness, double start_c) {
    const bl_task_part *battery = &task->parts[BL_BATTERY];
    double clock_s = bl_clock_s(task, arrive_ect), whole_s = most(bl_clock_s(task, leave_ect) - clock_s, 0);
    bl_charged c = {whole_s, start_c, start_c, most(slowness, 1), 1};
    if (!battery->map || whole_s < ROUNDING) return c;

    double step_ect = (leave_ect - arrive_ect) / CHARGE_STEPS, real_ect = step_ect * task->request->corrections.energy;
    double derated_s = 0, quickest_s = INFINITY, rise_k = 0;
    c.charge_s = 0;
    for (int step = 1; step <= CHARGE_STEPS; step++) {
        double next_s = bl_clock_s(task, arrive_ect + step * step_ect);
        double least_s = most(next_s - clock_s, ROUNDING) / share_at(battery->map, c.end_c + rise_k / 2);
        double time_s = most(least_s, slowness * real_ect);
        rise_k = bl_after_c(battery, c.end_c, task->charging_heat_w * real_ect * real_ect / time_s, time_s) - c.end_c;
        c.end_c += rise_k;
        c.peak_c = most(c.peak_c, c.end_c);
        c.charge_s += time_s;
        derated_s += least_s;
        quickest_s = least(quickest_s, time_s);
        clock_s = next_s;
    }
    c.slowness = quickest_s / real_ect;
    c.most_share = whole_s / derated_s;
    return c;
}
