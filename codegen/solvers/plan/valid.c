#include "valid.h"

#include <math.h>

#define LONGEST_S 1e6    /* far beyond any race, and small enough for sums to keep their precision */
#define MOST_FACTOR 10.0 /* a car that differs more from its model is a fault in the input */
#define MOST_C 1e4       /* the same, for a temperature */
#define LAST (BL_LAP_PIECES - 1)

static int rises(const double *values, int count, double way) {
    for (int i = 1; i < count; i++)
        if (!(way * (values[i] - values[i - 1]) > 0)) return 0;
    return isfinite(values[0] + values[count - 1]);
}

static int within(double value, double low, double high) { return value >= low && value <= high; }

static int valid_part(const bl_part *part) {
    if (part->capacity_j_k == 0) return 1;
    if (!within(part->derates, 0, BL_DERATES)) return 0;
    double sum = part->capacity_j_k + part->cooling_w_k;
    for (int i = 0; i < BL_LAP_PIECES; i++)
        sum += part->lap_j[i] + part->to_box_j[i] + part->from_box_j[i] + part->line_k[i] + part->peak_k[i] +
               part->in_peak_k[i] + part->derated_c[i];
    for (int i = 0; i < part->derates; i++)
        if (!within(part->derate_share[i], 0, 1)) return 0;
    return isfinite(sum) && part->capacity_j_k > 0 && part->cooling_w_k >= 0 &&
           within(part->coolant_c, -MOST_C, MOST_C) && within(part->max_c, -MOST_C, MOST_C) &&
           (part->derates == 0 || rises(part->derate_c, part->derates, 1));
}

static int valid_temperatures(const bl_temperatures *given) {
    for (int part = 0; part < BL_PARTS && given->known; part++)
        if (!within(given->now_c[part], -MOST_C, MOST_C) || !within(given->margin_k[part], -MOST_C, MOST_C) ||
            !within(given->cooling[part], 0, MOST_FACTOR))
            return 0;
    return 1;
}

int bl_valid_maps(const bl_maps *maps) {
    double sum = 0;
    for (int i = 0; i < BL_LAP_PIECES; i++)
        sum += maps->base.time_s[i] + maps->in.time_s[i] + maps->to_box.charge_s[i] + maps->to_box.time_s[i] +
               maps->from_box.charge_s[i] + maps->from_box.time_s[i];
    return isfinite(sum) && rises(maps->base.charge_s, BL_LAP_PIECES, 1) &&
           rises(maps->in.charge_s, BL_LAP_PIECES, 1) && rises(maps->curve_level_s, BL_CURVE_KNOTS, 1) &&
           rises(maps->curve_to_full_s, BL_CURVE_KNOTS, -1) && maps->base.charge_s[0] > 0 &&
           maps->base.time_s[LAST] > 0 && within(maps->arrival_s, 0, LONGEST_S) &&
           within(maps->connect_s, 0, LONGEST_S) && within(maps->lane_s, 0, LONGEST_S) &&
           valid_part(&maps->parts[BL_BATTERY]) && valid_part(&maps->parts[BL_MOTOR]) &&
           within(maps->charging_heat_w, 0, 1e12);
}

static int all_within(const double *values, int count, double low) {
    for (int i = 0; i < count; i++)
        if (!within(values[i], low, LONGEST_S)) return 0;
    return 1;
}

#define ALL_WITHIN(low, ...) all_within((double[]){__VA_ARGS__}, sizeof((double[]){__VA_ARGS__}) / sizeof(double), low)

static int valid_series(const bl_series *s) {
    if (!within(s->drivers, 0, BL_DRIVERS) || !within(s->packs, 0, BL_PACKS) || s->packs == 1) return 0;
    for (const bl_driver *d = s->driver; d < s->driver + s->drivers; d++)
        if (!within(d->pace, 1 / MOST_FACTOR, MOST_FACTOR) ||
            !ALL_WITHIN(0, d->min_s, d->max_s, d->max_spell_s, d->min_rest_s))
            return 0;
    return ALL_WITHIN(0, s->max_stops, s->max_charge_s, s->max_charging_time_s, s->swap_s, s->driver_change.time_s,
                      s->tyre_change.time_s, s->change_first_lap, s->change_last_lap, s->change_from_s,
                      s->change_until_s, s->wear_s, s->cold_s, s->tyre_sets) &&
           within(s->max_stint_charge_s, 0, INFINITY) && within(s->max_race_charge_s, 0, INFINITY);
}

static int valid_ledger(const bl_request *r) {
    const bl_ledger *ledger = &r->ledger;
    const bl_settled *settled = &r->settled;
    int drivers = r->rules.series.drivers;
    for (const bl_spare *spare = ledger->spares; spare < ledger->spares + BL_PACKS - 1; spare++)
        if (!ALL_WITHIN(-LONGEST_S, spare->level_s, spare->since_s, spare->temperature_c)) return 0;
    return within(ledger->driver, 0, drivers ? drivers - 1 : 0) &&
           (!settled->work.changes_driver || within(settled->work.driver, 0, drivers - 1)) &&
           all_within(ledger->driven_s, BL_DRIVERS, -LONGEST_S) &&
           all_within(ledger->rested_s, BL_DRIVERS, -LONGEST_S) &&
           ALL_WITHIN(-LONGEST_S, ledger->spell_s, settled->leave_s, settled->charged_s) &&
           ALL_WITHIN(0, ledger->tyre_laps, ledger->tyre_changes, ledger->penalty_s, settled->charger_out_s) &&
           isfinite(ledger->stint_used_s + ledger->race_used_s);
}

static int valid_rules(const bl_rules *rules) {
    if (!within(rules->closures, 0, BL_CLOSURES)) return 0;
    for (int i = 0; i < rules->closures; i++)
        if (!(rules->closed_from_s[i] < rules->closed_until_s[i]) ||
            (i > 0 && rules->closed_from_s[i] < rules->closed_from_s[i - 1]))
            return 0;
    return within(rules->laps, 0, rules->take_flag ? BL_MAX_LAPS : 0) &&
           (unsigned)rules->charging <= BL_CHARGE_SWAP && valid_series(&rules->series) &&
           within(rules->min_stops, 0, BL_MAX_LAPS) &&
           within(rules->min_stop_s, 0, LONGEST_S) && within(rules->max_stint_s, 0, LONGEST_S) &&
           within(rules->margin_s, 0, LONGEST_S);
}

int bl_valid_request(const bl_request *r) {
    const bl_corrections *by = &r->corrections;
    const double factors[] = {by->energy, by->lap_time, by->charging};
    const double amounts[] = {r->time_left_s, r->flag_delay_s, r->available_s, r->kinetic_s, r->elapsed_s,
                              r->stint_s,     r->closed_for_s, r->stood_s,     by->reserve_s};
    for (unsigned i = 0; i < sizeof factors / sizeof *factors; i++)
        if (!within(factors[i], 1 / MOST_FACTOR, MOST_FACTOR)) return 0;
    for (unsigned i = 0; i < sizeof amounts / sizeof *amounts; i++)
        if (!within(amounts[i], -LONGEST_S, LONGEST_S)) return 0;
    return valid_rules(&r->rules) && valid_ledger(r) && within(r->laps_done, 0, LONGEST_S) &&
           within(r->stops_made, 0, LONGEST_S) && r->earliest_stop >= 0 && r->latest_stop >= 0 &&
           !(r->in_box && (r->earliest_stop || r->latest_stop)) &&
           within(r->node_limit, 1, BL_MAX_NODES) && r->time_limit_s >= 0 && valid_temperatures(&r->temperatures);
}
