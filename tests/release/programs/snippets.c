/* A program around the two C snippets of the released manual, and the expressions of its table. */
#include <stdio.h>

#include "boxlap_race.h"

#define NODES (BL_STAGES + 1)

int main(void) {
    double time_left_s = bl_bundled_race.duration_s, battery_j = bl_bundled_race.full_j;
    double speed_mps = bl_bundled_race.speed_mps[0];
#include "plan.inc"
    double price_s_per_j = plan.price / race->peak_power_w;
    printf("planned %d\nlaps %f\nstops %d\n", status == BL_OK, plan.laps, plan.stops);
    printf("laps_to_stop %f\n", (double)plan.counts.current_laps);
    printf("base_lap_j %f\n", plan.base_charge_s * race->peak_power_w);
    printf("in_lap_j %f\n", (plan.in_charge_s - race->maps.arrival_s) * race->peak_power_w);
    printf("charge_s %f\n", stints[0].charge_s);
    printf("leave_j %f\n", race->floor_j + stints[0].leave_s * race->peak_power_w);
    printf("price_s_per_j %g\n", price_s_per_j);

    int sector = 0, iterations;
    double gap_s = BL_CLEAN_AIR_S, not_before_s = 0;
    bl_road road;
    bl_run reference = {.speed_mps = (double[NODES]){0}, (double[NODES]){0}, (double[NODES]){0}};
    bl_run solved = {.speed_mps = (double[NODES]){0}, (double[NODES]){0}, (double[NODES]){0}};
#include "mini_sector.inc"
    printf("solved %d\nsector_s %f\n", run == &solved, run->elapsed_s[BL_STAGES]);
    printf("reference_s %f\n", reference.elapsed_s[BL_STAGES]);
    bl_sector_free(solver);

    /* The other fields and statuses that the manual names. */
    (void)request.laps_done, (void)request.stops_made, (void)request.stint_s, (void)request.closed_for_s;
    (void)request.in_box, (void)request.stood_s, (void)request.corrections;
    (void)request.earliest_stop, (void)request.latest_stop, (void)plan.gap_laps, (void)plan.broken;
    (void)BL_LIMIT, (void)BL_BREAKS_RULES, (void)BL_NO_PLAN, (void)BL_GET_HOME, (void)BL_FAILED;
    (void)BL_BAD_INPUT, (void)BL_IN_LAP, (void)BL_OUT_LAP, (void)bl_follow;
    return 0;
}
