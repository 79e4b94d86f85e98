/* Answers recorded cases, so that two builds can be compared. Both streams are raw structures.
 *
 *   answer plan    reads each bl_request, and writes its status, its bl_plan and its first bl_stint
 *   answer sector  reads each sector_case, and writes its status and its speeds, times and energies
 */
#include <stdio.h>
#include <string.h>

#include "boxlap_race.h"

typedef struct {
    bl_prices prices;
    double gap_s, not_before_s, power_share;
    double step_m[BL_STAGES], curvature_1pm[BL_STAGES], gradient[BL_STAGES], banking_rad[BL_STAGES];
    double guess_mps[BL_STAGES + 1];
} sector_case;

static void write_answer(double status, const void *answer, size_t size) {
    fwrite(&status, sizeof status, 1, stdout);
    fwrite(answer, size, 1, stdout);
}

static int answer_plans(void) {
    for (bl_request request; fread(&request, sizeof request, 1, stdin);) {
        bl_plan plan = {0};
        bl_stint first = {0};
        write_answer(bl_plan_solve(&bl_bundled_race.maps, &request, &plan, &first, 1), &plan, sizeof plan);
        fwrite(&first, sizeof first, 1, stdout);
    }
    return 0;
}

static int answer_sectors(void) {
    bl_sector *solver = bl_sector_create();
    if (!solver) return 1;
    for (sector_case c; fread(&c, sizeof c, 1, stdin);) {
        double arrays[3][BL_STAGES + 1] = {{0}};
        bl_run run = {.speed_mps = arrays[0], .elapsed_s = arrays[1], .used_j = arrays[2]};
        bl_road road = {BL_STAGES, c.step_m, c.curvature_1pm, c.gap_s};
        bl_conditions conditions = {road, c.gradient, c.banking_rad, c.power_share};
        bl_status status = bl_car_solve(solver, &bl_bundled_race.whole_car, &conditions, c.guess_mps, &c.prices,
                                        c.not_before_s, &run, NULL, &(int){0});
        write_answer(status, arrays, sizeof arrays);
    }
    bl_sector_free(solver);
    return 0;
}

int main(int count, char **arguments) {
    if (count != 2) return 2;
    return strcmp(arguments[1], "plan") == 0 ? answer_plans() : answer_sectors();
}
