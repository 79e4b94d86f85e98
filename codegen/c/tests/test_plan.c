/* The planner, and each way for it to fail. */
#include "check.h"

#define HOUR_S 3600.0

static bl_status solve(bl_request request, bl_plan *plan) { return bl_plan_solve(&RACE->maps, &request, plan); }

TEST(longer_race_goes_further_but_never_faster_than_flat_out) {
    double before = 0, flat_out_s = RACE->maps.base.time_s[BL_LAP_PIECES - 1];
    for (double time_s = 300; time_s < 48 * HOUR_S; time_s *= 4) {
        bl_plan plan;
        CHECK(solve(request_for(time_s, RACE->full_j), &plan) == BL_OK);
        CHECK(plan.laps > before && plan.laps <= time_s / flat_out_s + 1e-9);
        before = plan.laps;
    }
}

TEST(current_stint_spends_no_more_than_the_battery_holds) {
    for (int take_flag = 0; take_flag <= 1; take_flag++)
        for (double share = 0.3; share <= 1; share += 0.6) {
            bl_request request = request_for(2 * HOUR_S, share * RACE->full_j);
            request.take_flag = take_flag;
            bl_plan plan;
            CHECK(solve(request, &plan) == BL_OK && plan.stops > 0);
            double spent_s = (plan.counts.current_laps - 1) * plan.base_charge_s + plan.in_charge_s;
            CHECK(spent_s <= request.available_s + request.kinetic_s + 1e-6);
        }
}

TEST(forced_stop_ends_this_lap) {
    bl_request request = request_for(HOUR_S, RACE->full_j);
    request.force_stop = 1;
    bl_plan plan;
    CHECK(solve(request, &plan) == BL_OK && plan.counts.current_laps == 1);
}

TEST(nonsense_for_a_previous_plan_changes_nothing) {
    bl_request request = request_for(HOUR_S, RACE->full_j);
    bl_plan cold, warm;
    CHECK(solve(request, &cold) == BL_OK);
    const bl_counts nonsense[] = {{-1, -1, -1}, {1, 0, 7}, {3, 5, 0}, {100000, 100000, 100000}};
    for (size_t i = 0; i < sizeof nonsense / sizeof *nonsense; i++) {
        request.previous = nonsense[i];
        CHECK(solve(request, &warm) == BL_OK && fabs(warm.laps - cold.laps) < 1e-3);
    }
}

static void check_limit(int node_limit, double time_limit_s) {
    int limited = 0;
    for (double time_s = HOUR_S; time_s < 2 * HOUR_S; time_s += 1300) {
        bl_request request = request_for(time_s, RACE->full_j);
        request.take_flag = 0;
        bl_plan best, plan;
        CHECK(solve(request, &best) == BL_OK);
        request.node_limit = node_limit;
        request.time_limit_s = time_limit_s;
        bl_status status = solve(request, &plan);
        CHECK(status == BL_OK || status == BL_LIMIT);
        CHECK(plan.laps > 0 && plan.laps <= best.laps + best.gap_laps + 1e-3);
        CHECK(best.laps <= plan.laps + plan.gap_laps + 1e-3);
        limited += status == BL_LIMIT;
    }
    CHECK(limited > 0);
}

TEST(node_limit_gives_a_plan_within_its_gap) { check_limit(1, 600); }

TEST(time_limit_gives_a_plan_within_its_gap) { check_limit(BL_MAX_NODES, 0); }

TEST(empty_battery_gives_the_way_home) {
    bl_plan plan;
    CHECK(solve(request_for(HOUR_S, 0), &plan) == BL_GET_HOME);
    CHECK(plan.counts.current_laps == 1 && fabs(plan.in_charge_s - RACE->maps.in.charge_s[0]) < 1e-6);
}

TEST(request_out_of_range_is_refused) {
    bl_plan plan;
    CHECK(solve(request_for(NAN, RACE->full_j), &plan) == BL_BAD_INPUT);
    CHECK(solve(request_for(1e30, RACE->full_j), &plan) == BL_BAD_INPUT);
    CHECK(solve(request_for(HOUR_S, INFINITY), &plan) == BL_BAD_INPUT);
    bl_request request = request_for(HOUR_S, RACE->full_j);
    request.node_limit = BL_MAX_NODES + 1;
    CHECK(solve(request, &plan) == BL_BAD_INPUT);
    request.node_limit = 0;
    CHECK(solve(request, &plan) == BL_BAD_INPUT);
}

TEST(damaged_maps_are_refused) {
    bl_request request = request_for(HOUR_S, RACE->full_j);
    bl_maps maps[] = {RACE->maps, RACE->maps, RACE->maps, {.full_charge_s = 0}};
    maps[0].base.time_s[7] = NAN;
    maps[1].in.charge_s[7] = maps[1].in.charge_s[0];
    maps[2].stint_least_laps = 0;
    for (size_t i = 0; i < sizeof maps / sizeof *maps; i++)
        CHECK(bl_plan_solve(&maps[i], &request, &(bl_plan){0}) == BL_BAD_INPUT);
}
