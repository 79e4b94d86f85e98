/* The planner, and each way for it to fail. */
#include "check.h"

#define HOUR_S 3600.0

#define ROOM 4

static bl_stint stints[ROOM];

static bl_status solve(bl_request request, bl_plan *plan) {
    return bl_plan_solve(&RACE->maps, &request, plan, stints, ROOM);
}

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
            request.rules.take_flag = take_flag;
            bl_plan plan;
            CHECK(solve(request, &plan) == BL_OK && plan.stops > 0);
            double spent_s = (plan.counts.current_laps - 1) * plan.base_charge_s + plan.in_charge_s;
            CHECK(spent_s <= request.available_s + request.kinetic_s + 1e-6);
        }
}

TEST(forced_stop_ends_this_lap) {
    bl_request request = request_for(HOUR_S, RACE->full_j);
    request.latest_stop = 1;
    bl_plan plan;
    CHECK(solve(request, &plan) == BL_OK && plan.counts.current_laps == 1);
}

TEST(stop_that_cannot_be_made_is_no_plan) {
    bl_request request = request_for(HOUR_S, RACE->full_j);
    request.latest_stop = 1;
    request.closed_for_s = HOUR_S / 2;
    CHECK(solve(request, &(bl_plan){0}) == BL_NO_PLAN);
}

TEST(stops_keep_their_least_number_and_time) {
    bl_request request = request_for(HOUR_S, RACE->full_j);
    request.rules.min_stops = ROOM;
    request.rules.min_stop_s = 200;
    bl_plan plan;
    CHECK(solve(request, &plan) == BL_OK && plan.stops >= ROOM);
    for (int i = 0; i < ROOM; i++) CHECK(stints[i].charge_s + RACE->maps.connect_s >= 200 - 1e-6);
}

TEST(rule_that_can_no_longer_be_kept_is_named) {
    bl_request request = request_for(HOUR_S, RACE->full_j);
    request.rules.max_stint_s = request.stint_s = HOUR_S / 3;
    bl_plan plan;
    CHECK(solve(request, &plan) == BL_BREAKS_RULES && plan.broken == BL_MAX_STINT_TIME && stints[0].laps == 1);
}

TEST(car_in_its_box_charges_less_for_less_of_a_race) {
    double leave_s = INFINITY;
    for (double time_s = 900; time_s > 0; time_s -= 400) {
        bl_request request = request_for(time_s, RACE->floor_j);
        request.in_box = 1;
        CHECK(solve(request, &(bl_plan){0}) == BL_OK && stints[0].laps == 0 && stints[0].leave_s < leave_s);
        leave_s = stints[0].leave_s;
    }
}

/* For the sanitizers: every part of the planner, at the edges of its input. */
TEST(any_mix_of_rules_gives_a_finite_plan) {
    for (int mix = 0; mix < 512; mix++) {
        bl_request request = request_for(mix % 3 ? 1500 * (mix % 3) : -10, RACE->full_j * (mix % 5) / 4);
        request.rules = (bl_rules){.take_flag = mix & 1,
                                   .laps = (mix & 3) == 3 ? 12 : 0,
                                   .charging = mix & 4 ? BL_CHARGE_FULL : BL_CHARGE_NEEDED,
                                   .min_stops = mix & 8 ? 3 : 0,
                                   .min_stop_s = mix & 16 ? 150 : 0,
                                   .max_stint_s = mix & 32 ? 50 + 400 * (mix % 7) : 0,
                                   .margin_s = 5,
                                   .closures = mix & 64 ? 2 : 0,
                                   .closed_from_s = {-INFINITY, 2500},
                                   .closed_until_s = {2200, INFINITY}};
        request.in_box = mix & 128;
        if (mix & 256) request.corrections = (bl_corrections){mix % 11 ? 1.2 : 10, 1.1, 0.5, mix % 13 ? 5 : 5000};
        bl_plan plan;
        CHECK(solve(request, &plan) != BL_BAD_INPUT);
        CHECK(isfinite(plan.laps + plan.finish_s + plan.price + plan.base_charge_s + plan.in_charge_s));
        for (int i = 0; i <= plan.stops && i < ROOM; i++)
            CHECK(stints[i].charge_s >= 0 && isfinite(stints[i].charge_s + stints[i].end_s + stints[i].leave_s));
    }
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
        request.rules.take_flag = 0;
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

TEST(time_limit_cuts_the_dynamic_programme_short_and_the_rules_still_hold) {
    bl_request request = request_for(24 * HOUR_S, RACE->full_j);
    request.rules.min_stops = 100;
    request.without_cones = 1;
    bl_plan best, plan;
    CHECK(solve(request, &best) == BL_OK && best.cone_solves == 0);
    request.time_limit_s = 0;
    CHECK(solve(request, &plan) == BL_LIMIT && plan.stops >= 100);
    CHECK(plan.laps < best.laps && best.laps <= plan.laps + plan.gap_laps);
}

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
    request.node_limit = 1;
    request.rules.closures = BL_CLOSURES + 1;
    CHECK(solve(request, &plan) == BL_BAD_INPUT);
    request.rules.closures = 0;
    request.corrections.energy = 0;
    CHECK(solve(request, &plan) == BL_BAD_INPUT);
}

TEST(damaged_maps_are_refused) {
    bl_request request = request_for(HOUR_S, RACE->full_j);
    bl_maps maps[] = {RACE->maps, RACE->maps, RACE->maps, {.arrival_s = 0}};
    maps[0].base.time_s[7] = NAN;
    maps[1].in.charge_s[7] = maps[1].in.charge_s[0];
    maps[2].from_box.time_s[0] = INFINITY;
    for (size_t i = 0; i < sizeof maps / sizeof *maps; i++)
        CHECK(bl_plan_solve(&maps[i], &request, &(bl_plan){0}, NULL, 0) == BL_BAD_INPUT);
}
