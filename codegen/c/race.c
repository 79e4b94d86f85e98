/* Turns a race's data into the solvers' arguments. */
#include <math.h>
#include <stddef.h>

#include "boxlap_race.h"

bl_request bl_race_request(const bl_race *race, double time_left_s, double energy_j, double speed_mps) {
    const bl_part *parts = race->maps.parts;
    bl_ledger ledger = {0}; /* as at the start, with full packs in the garage */
    for (int i = 0; i < BL_PACKS - 1; i++)
        ledger.spares[i] = (bl_spare){(race->full_j - race->floor_j) / race->peak_power_w, 0, parts[0].start_c};
    return (bl_request){.rules = race->rules,
                        .ledger = ledger,
                        .corrections = {.energy = 1, .lap_time = 1, .charging = 1},
                        .time_left_s = time_left_s,
                        .available_s = (energy_j - race->floor_j) / race->peak_power_w,
                        .kinetic_s = race->car.mass_kg / 2 * speed_mps * speed_mps / race->peak_power_w,
                        .elapsed_s = race->duration_s - time_left_s,
                        .node_limit = race->node_limit,
                        .time_limit_s = race->time_limit_s,
                        .temperatures = {.known = 1, .now_c = {parts[0].start_c, parts[1].start_c}, .cooling = {1, 1}}};
}

bl_status bl_race_road(const bl_race *race, int sector, double gap_s, bl_road *road) {
    if (sector < 0 || sector >= race->sectors || !isfinite(gap_s)) return BL_BAD_INPUT;
    *road = (bl_road){.stages = BL_STAGES,
                      .step_m = race->step_m + sector * BL_STAGES,
                      .curvature_1pm = race->curvature_1pm + sector * BL_STAGES,
                      .gap_s = gap_s};
    return BL_OK;
}

bl_status bl_race_conditions(const bl_race *race, int sector, double gap_s, bl_conditions *conditions) {
    bl_road road;
    if (bl_race_road(race, sector, gap_s, &road) != BL_OK) return BL_BAD_INPUT;
    *conditions = (bl_conditions){.road = road,
                                  .gradient = race->gradient ? race->gradient + sector * BL_STAGES : NULL,
                                  .banking_rad = race->banking_rad ? race->banking_rad + sector * BL_STAGES : NULL,
                                  .power_share = 1};
    return BL_OK;
}

static double mixed(double fast, double slow, double share) { return fast + share * (slow - fast); }

bl_status bl_race_reference(const bl_race *race, bl_lap_kind kind, int sector, double price_s_per_j,
                            bl_run *run) {
    if ((unsigned)kind >= BL_LAP_KINDS || sector < 0 || sector >= race->sectors || !(price_s_per_j >= 0))
        return BL_BAD_INPUT;
    const double *prices = race->price_s_per_j;
    double price = fmin(fmax(price_s_per_j, prices[0]), prices[race->paces - 1]);
    int pace = 0;
    while (prices[pace + 1] < price) pace++;
    double share = log(price / prices[pace]) / log(prices[pace + 1] / prices[pace]);

    size_t nodes = (size_t)race->sectors * BL_STAGES + 1;
    size_t fast = ((size_t)kind * race->paces + pace) * nodes + sector * BL_STAGES, slow = fast + nodes;
    const double *speed = race->speed_mps, *elapsed = race->elapsed_s, *used = race->used_j;
    *run = (bl_run){.speed_mps = run->speed_mps, .elapsed_s = run->elapsed_s, .used_j = run->used_j};
    for (int k = 0; k <= BL_STAGES; k++) {
        /* The motion is linear in speed squared, so mixing that gives a lap that the car can drive. */
        run->speed_mps[k] = sqrt(mixed(pow(speed[fast + k], 2), pow(speed[slow + k], 2), share));
        run->elapsed_s[k] = mixed(elapsed[fast + k] - elapsed[fast], elapsed[slow + k] - elapsed[slow], share);
        run->used_j[k] = mixed(used[fast + k] - used[fast], used[slow + k] - used[slow], share);
    }
    return BL_OK;
}
