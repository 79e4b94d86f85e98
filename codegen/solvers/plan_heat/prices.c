#include "prices.h"

#include <stddef.h>
#include <string.h>

#include "crossing.h"
#include "drive.h"

#define HALVINGS 9
#define USUAL_COST 0.1 /* of a flat-out lap's time: what its heat costs at the middle of the search */
#define LEAD_IN 0.25   /* of the race. A hot start needs a slower pace for a while, and says little about the rest. */
#define STEADY_K 0.02  /* a stint that starts this near to the one before is taken to repeat */

/* The stints of a plan, slowed down to the prices. */
typedef struct {
    double over_k[BL_PARTS], heat_j[BL_PARTS];
    double time_s, share;
} trial;

/* The priced heat at a knot of the base map. */
typedef struct {
    double lap_s, to_box_s, from_box_s;
} heat_cost;

static heat_cost cost_at(const bl_task *task, const bl_heat_prices *prices, int knot) {
    heat_cost cost = {0, 0, 0};
    EACH_PART(task, part) {
        const bl_part *map = task->parts[part].map;
        double s_per_j = prices->s_per_j[part] * task->request->corrections.energy;
        cost.lap_s += s_per_j * map->lap_j[knot];
        cost.to_box_s += s_per_j * map->to_box_j[knot];
        cost.from_box_s += s_per_j * map->from_box_j[knot];
    }
    return cost;
}

/* What charging a unit of the model's energy takes, at a knot of the curve: in time, and in priced heat. */
static double charge_s(const bl_task *task, const bl_heat_prices *prices, int knot) {
    return most(bl_taper(task, knot) / prices->share, prices->slowness * task->request->corrections.energy);
}

static double charge_heat_s(const bl_task *task, const bl_heat_prices *prices, int knot) {
    double real = task->request->corrections.energy;
    return prices->s_per_j[BL_BATTERY] * task->charging_heat_w * real * real / charge_s(task, prices, knot);
}

/* Between the knots, the cheapest pace is where the slope from one piece to the next would pass zero. */
static void set_cheapest(const bl_task *task, int stops, bl_heat_prices *prices) {
    const double *used_ect = task->base.used_ect;
    prices->slowness = least(sqrt(prices->s_per_j[BL_BATTERY] * task->charging_heat_w), MOST_SLOWNESS);
    const bl_rules *rules = &task->request->rules;
    int buys_energy =
        rules->charging < BL_CHARGE_NONE && !rules->series.max_charge_s && !rules->series.max_charging_time_s;
    double energy_s = stops && buys_energy ? INFINITY : 0, cost_s[BL_LAP_PIECES];
    for (int knot = 0; knot + 1 < BL_CURVE_KNOTS; knot += 4)
        energy_s = least(energy_s, charge_s(task, prices, knot) + charge_heat_s(task, prices, knot));
    int best = 0;
    for (int i = 0; i < BL_LAP_PIECES; i++) {
        cost_s[i] = task->base.time_s[i] + cost_at(task, prices, i).lap_s + energy_s * used_ect[i];
        if (cost_s[i] < cost_s[best]) best = i;
    }
    prices->lap_ect = used_ect[best];
    if (best == 0 || best == FLAT_OUT) return;
    double below = slope_from(used_ect, cost_s, BL_LAP_PIECES, best - 1);
    double above = slope_from(used_ect, cost_s, BL_LAP_PIECES, best);
    prices->lap_ect = (used_ect[best - 1] + used_ect[best] +
                       (used_ect[best + 1] - used_ect[best - 1]) * below / (below - above)) / 2;
}

static bl_phase whole_stint(const bl_task *task, const bl_draft *draft, int index, double most_ect) {
    const bl_draft_stint *stint = &draft->stints[index];
    const bl_paces *to_box = index == 0 ? &task->to_box_now : &task->to_box;
    bl_phase phase = bl_phase_of(stint, stint->laps, least(stint->lap_ect, most_ect));
    phase.from_box = index > 0;
    phase.to_box = index < draft->stops ? to_box : NULL;
    return phase;
}

/* Makes the stop before a phase, and moves the phase's start past it. */
static bl_charged stop_before(const bl_task *task, bl_phase *phase, const bl_stop *stop, const bl_stop_terms *terms,
                              double arrive_ect) {
    const bl_task_part *battery = &task->parts[BL_BATTERY], *motor = &task->parts[BL_MOTOR];
    double *start_c = phase->start_c;
    if (battery->map) start_c[BL_BATTERY] = bl_after_c(battery, start_c[BL_BATTERY], 0, stop->connect_s);
    if (terms->swaps) start_c[BL_BATTERY] = terms->spare_c, arrive_ect = stop->leave_ect;
    bl_charged charged = bl_charge(task, arrive_ect, stop->leave_ect, stop->slowness, start_c[BL_BATTERY]);
    double rest_s = most(stop->charge_s - charged.charge_s, 0), time_s = stop->connect_s + charged.charge_s + rest_s;
    if (battery->map && !terms->swaps) start_c[BL_BATTERY] = bl_after_c(battery, charged.end_c, 0, rest_s);
    if (motor->map) start_c[BL_MOTOR] = bl_after_c(motor, start_c[BL_MOTOR], 0, time_s);
    phase->start_s += time_s;
    return charged;
}

int bl_stays_cool(const bl_task *task, bl_draft *draft) {
    double time_s = 0, now_c[BL_PARTS] = {task->parts[BL_BATTERY].start_c, task->parts[BL_MOTOR].start_c};
    int cool = 1;
    for (int i = 0; i <= draft->stops; i++) {
        bl_draft_stint *stint = &draft->stints[i];
        bl_phase phase = whole_stint(task, draft, i, INFINITY);
        phase.start_s = time_s;
        memcpy(phase.start_c, now_c, sizeof now_c);
        if (i > 0) {
            bl_charged charged = stop_before(task, &phase, &stint->before, &stint->box, stint[-1].end_ect);
            stint->before.peak_c = charged.peak_c;
            cool &= charged.most_share > 1 - NEAR && charged.peak_c <= task->parts[BL_BATTERY].limit_c;
        }
        memcpy(stint->peak_c, phase.start_c, sizeof now_c);
        if (stint->laps == 0) continue;
        bl_driven driven = bl_drive_phase(task, &phase, INFINITY);
        EACH_PART(task, part) {
            stint->peak_c[part] = driven.peak_c[part];
            now_c[part] = driven.end_c[part];
            cool &= driven.peak_c[part] <= task->parts[part].limit_c;
            cool &= most(driven.over_k[part], driven.derated_k[part]) <= 0;
        }
        time_s = phase.start_s + driven.driving_s;
    }
    return cool;
}

static trial try_prices(const bl_task *task, const bl_draft *draft, const bl_heat_prices *prices) {
    trial t = {.over_k = {-INFINITY, -INFINITY}, .share = 1};
    double real = task->request->corrections.energy, level_ect = task->available_ect;
    double lead_in_s = LEAD_IN * draft->outcome.finish_s;
    double now_c[BL_PARTS] = {task->parts[BL_BATTERY].start_c, task->parts[BL_MOTOR].start_c};
    for (int i = 0, steady = 0; i <= draft->stops && t.time_s < task->flag_s && steady < 3; i++) {
        const bl_draft_stint *stint = &draft->stints[i];
        if (stint->laps == 0) continue;
        bl_phase phase = whole_stint(task, draft, i, prices->lap_ect);
        phase.start_s = t.time_s;
        memcpy(phase.start_c, now_c, sizeof now_c);
        if (i > 0) {
            double stop_over_k = -INFINITY;
            double wanted_ect = stint->start_ect - stint->laps * (stint->lap_ect - phase.lap_ect);
            if (stint->box.swaps) level_ect = wanted_ect;
            wanted_ect = least(wanted_ect, level_ect + stint->box.most_added_ect);
            double energy_ect = most(wanted_ect - level_ect, ROUNDING) * real;
            bl_stop stop = {stint->before.connect_s, stint->box.least_s, most(wanted_ect, level_ect), .slowness = 0};
            stop.slowness = least(most(prices->slowness, stop.charge_s / energy_ect), MOST_SLOWNESS);
            bl_charged charged = stop_before(task, &phase, &stop, &stint->box, level_ect);
            const bl_task_part *battery = &task->parts[BL_BATTERY];
            if (battery->map && charged.peak_c > now_c[BL_BATTERY]) stop_over_k = charged.peak_c - battery->limit_c;
            if (phase.start_s > lead_in_s || i > 1) t.over_k[BL_BATTERY] = most(t.over_k[BL_BATTERY], stop_over_k);
            phase.start_c[BL_BATTERY] -= most(stop_over_k, 0);
            double power = energy_ect / most(charged.charge_s, energy_ect);
            t.heat_j[BL_BATTERY] += task->charging_heat_w * power * energy_ect;
            t.share = charged.most_share;
            level_ect = stop.leave_ect;
        }
        bl_driven driven = bl_drive_phase(task, &phase, task->flag_s + task->base.time_s[FLAT_OUT] / 2);
        level_ect -= driven.used_ect;
        t.time_s = phase.start_s + driven.driving_s;
        int repeats = 1;
        EACH_PART(task, part) {
            double end_c = driven.end_c[part] - most(driven.over_k[part], 0);
            repeats &= fabs(end_c - now_c[part]) < STEADY_K;
            now_c[part] = end_c;
            t.heat_j[part] += real * driven.laps *
                interpolate(task->base.used_ect, task->parts[part].map->lap_j, BL_LAP_PIECES, phase.lap_ect);
            if (t.time_s > lead_in_s || i > 1) t.over_k[part] = most(t.over_k[part], driven.over_k[part]);
        }
        steady = repeats ? steady + 1 : 0;
    }
    return t;
}

static double usual_price(const bl_task *task, int part) {
    return USUAL_COST * task->base.time_s[FLAT_OUT] / most(task->parts[part].map->lap_j[FLAT_OUT], 1);
}

static void find_price(const bl_task *task, const bl_draft *draft, int part, bl_heat_prices *prices) {
    double low = 0, high = 1 - 1.0 / (1 << HALVINGS);
    for (int i = 0; i <= HALVINGS + 1 && high > 0; i++) {
        double odds = i == 0 ? 0 : i <= HALVINGS ? (low + high) / 2 : high;
        prices->s_per_j[part] = usual_price(task, part) * odds / (1 - odds);
        set_cheapest(task, draft->stops, prices);
        *(try_prices(task, draft, prices).over_k[part] > 0 ? &low : &high) = odds;
    }
}

static void set_weight(const bl_task *task, const bl_draft *draft, bl_heat_prices *prices) {
    trial t = try_prices(task, draft, prices);
    double heat_s = 0;
    EACH_PART(task, part) heat_s += prices->s_per_j[part] * t.heat_j[part];
    prices->share = t.share;
    prices->weight = t.time_s > 0 ? t.time_s / (t.time_s + heat_s) : 1;
}

/* Either price slows the laps, and so lowers the other. */
bl_heat_prices bl_find_prices(const bl_task *task, const bl_draft *draft) {
    bl_heat_prices prices = {.share = 1};
    for (int round = 0; round < 3; round++) {
        EACH_PART(task, part) find_price(task, draft, part, &prices);
        if (prices.s_per_j[BL_MOTOR] == 0 || !task->parts[BL_BATTERY].map) break;
    }
    set_weight(task, draft, &prices);
    return prices;
}

bl_heat_prices bl_raised_prices(const bl_task *task, const bl_draft *draft, const bl_heat_prices *prices,
                                double factor) {
    bl_heat_prices raised = *prices;
    EACH_PART(task, part) {
        raised.s_per_j[part] += (factor - 1) * most(raised.s_per_j[part], usual_price(task, part) / 4);
    }
    set_cheapest(task, draft->stops, &raised);
    return raised;
}

double bl_quickest_rate_1ps(const bl_task *task, const bl_heat_prices *prices) {
    double rate_1ps = 0;
    int unpriced = prices->s_per_j[BL_BATTERY] + prices->s_per_j[BL_MOTOR] == 0;
    EACH_PART(task, part) {
        if (unpriced || prices->s_per_j[part] > 0) rate_1ps = most(rate_1ps, task->parts[part].rate_1ps);
    }
    return rate_1ps;
}

static void set_clock(bl_task *task, const bl_heat_prices *prices, int priced) {
    double clock_s[BL_CURVE_KNOTS] = {0};
    for (int knot = 0; knot + 1 < BL_CURVE_KNOTS; knot++) {
        double unit_s = charge_s(task, prices, knot);
        if (priced) unit_s = prices->weight * (unit_s + charge_heat_s(task, prices, knot));
        clock_s[knot + 1] = clock_s[knot] + unit_s * (task->level_ect[knot + 1] - task->level_ect[knot]);
    }
    memcpy(task->clock_s, clock_s, sizeof clock_s);
}

/* Beyond a pace, more energy wins nothing. */
static void level_off(bl_task *task, double lap_ect) {
    const bl_paces base = task->base;
    bl_paces *maps[] = {&task->base, &task->to_box, &task->from_box, &task->to_box_now};
    for (int i = 0; i < 4; i++) {
        double used_ect = interpolate(base.used_ect, maps[i]->used_ect, BL_LAP_PIECES, lap_ect);
        double time_s = interpolate(base.used_ect, maps[i]->time_s, BL_LAP_PIECES, lap_ect);
        for (int knot = 1; knot < BL_LAP_PIECES; knot++) {
            if (base.used_ect[knot] <= lap_ect) continue;
            maps[i]->used_ect[knot] = used_ect + (i == 0) * knot * NEAR;
            maps[i]->time_s[knot] = time_s;
        }
    }
    for (int knot = 0; knot < BL_LAP_PIECES; knot++) {
        task->in.used_ect[knot] = task->base.used_ect[knot] + task->to_box_now.used_ect[knot];
        task->in.time_s[knot] = task->base.time_s[knot] + task->to_box_now.time_s[knot];
    }
}

void bl_price_task(bl_task *task, const bl_heat_prices *prices) {
    double weight = prices->weight, *lap_s = task->base.time_s;
    int best = 0;
    for (int i = 0; i < BL_LAP_PIECES; i++) {
        heat_cost heat = cost_at(task, prices, i);
        lap_s[i] = weight * (lap_s[i] + heat.lap_s);
        task->from_box.time_s[i] = weight * (task->from_box.time_s[i] + heat.from_box_s);
        task->to_box.time_s[i] = weight * (task->to_box.time_s[i] + heat.to_box_s);
        task->to_box_now.time_s[i] = weight * (task->to_box_now.time_s[i] + heat.to_box_s);
        if (lap_s[i] < lap_s[best]) best = i;
    }
    task->connect_s *= weight;
    level_off(task, task->base.used_ect[best]);
    set_clock(task, prices, 1);
}

void bl_cap_task(bl_task *task, const bl_heat_prices *prices) {
    level_off(task, prices->lap_ect);
    if (task->request->rules.charging != BL_CHARGE_SWAP) set_clock(task, prices, 0);
}
