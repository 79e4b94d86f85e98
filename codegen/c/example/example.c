/* Plans the race from a full battery, then drives each mini-sector of its first lap. In a bundle:
 *
 *   cc c/example.c c/race_data.c -Iinclude -Llib -lboxlap -Wl,-rpath,'$ORIGIN/lib',-rpath-link,lib -o example
 */
#include <stdio.h>

#include "boxlap_race.h"

#define J_PER_KWH 3.6e6
#define NODES (BL_STAGES + 1)

static int drive_a_lap(const bl_race *race, bl_sector *solver, double price_s_per_j) {
    for (int sector = 0; sector < race->sectors; sector++) {
        bl_run reference = {.speed_mps = (double[NODES]){0}, (double[NODES]){0}, (double[NODES]){0}};
        bl_run solved = {.speed_mps = (double[NODES]){0}, (double[NODES]){0}, (double[NODES]){0}};
        bl_conditions conditions;
        if (bl_race_conditions(race, sector, BL_CLEAN_AIR_S, &conditions) != BL_OK ||
            bl_race_reference(race, BL_BASE_LAP, sector, price_s_per_j, &reference) != BL_OK)
            return 0;
        int iterations;
        bl_prices prices = {.energy_s_per_j = price_s_per_j};
        bl_status status = bl_car_solve(solver, &race->whole_car, &conditions, reference.speed_mps, &prices, 0,
                                        &solved, NULL, &iterations);
        const bl_run *run = status == BL_OK ? &solved : &reference; /* a failed solve is never used */
        printf("mini-sector %d: %.3f s, %.4f kWh (%s)\n", sector + 1, run->elapsed_s[BL_STAGES],
               run->used_j[BL_STAGES] / J_PER_KWH, status == BL_OK ? "solver" : "fallback");
    }
    return 1;
}

int main(void) {
    const bl_race *race = &bl_bundled_race;
    bl_request request = bl_race_request(race, race->duration_s, race->full_j, race->speed_mps[0]);
    bl_plan plan;
    bl_stint next;
    bl_status status = bl_plan_solve(&race->maps, &request, &plan, &next, 1);
    if (status == BL_FAILED || status == BL_BAD_INPUT) {
        fprintf(stderr, "no plan: status %d\n", status);
        return 1;
    }
    printf("%s\nplan: %.3f laps, %d stops\n", race->circuit, plan.laps, plan.stops);
    if (plan.stops > 0)
        printf("first stop: after %.0f laps, %.0f s, to %.1f kWh\n", next.laps, next.charge_s,
               (race->floor_j + next.leave_s * race->peak_power_w) / J_PER_KWH);

    /* With energy to spare the plan's price is zero, and the mini-sector solver needs one above that. */
    double price_s_per_j = plan.price / race->peak_power_w;
    if (price_s_per_j < race->price_s_per_j[0]) price_s_per_j = race->price_s_per_j[0];
    bl_sector *solver = bl_sector_create(); /* once, before the start */
    int driven = solver && drive_a_lap(race, solver, price_s_per_j);
    bl_sector_free(solver);
    return !driven;
}
