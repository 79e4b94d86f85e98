/* The mini-sector solver, the follower and the race's tables, and each way for them to fail. */
#include "check.h"

typedef struct {
    bl_vehicle car;
    bl_road road;
    double guess_mps[NODES], price, not_before_s;
    double time_s, energy_j; /* of the reference lap, and after a solve of its result */
} problem;

static problem problem_in(int sector, double price) {
    problem p = {.car = RACE->car, .price = price};
    bl_run run = NEW_RUN();
    CHECK(bl_race_road(RACE, sector, BL_CLEAN_AIR_S, &p.road) == BL_OK);
    CHECK(bl_race_reference(RACE, BL_BASE_LAP, sector, price, &run) == BL_OK);
    memcpy(p.guess_mps, run.speed_mps, sizeof p.guess_mps);
    p.time_s = run.elapsed_s[BL_STAGES];
    p.energy_j = run.used_j[BL_STAGES];
    return p;
}

static bl_status solve_with(bl_sector *solver, problem *p) {
    bl_run run = NEW_RUN();
    bl_status status =
        bl_sector_solve(solver, &p->car, &p->road, p->guess_mps, p->price, p->not_before_s, &run, &(int){0});
    p->time_s = run.elapsed_s[BL_STAGES];
    p->energy_j = run.used_j[BL_STAGES];
    return status;
}

static bl_status solve(problem *p) {
    bl_sector *solver = bl_sector_create();
    CHECK(solver);
    bl_status status = solve_with(solver, p);
    bl_sector_free(solver);
    return status;
}

static double cost_s(const problem *p) { return p->time_s + p->price * p->energy_j; }

/* The reference laps come from another solver, on the whole lap. */
TEST(each_solve_costs_what_the_reference_lap_does) {
    for (int sector = 0; sector < RACE->sectors; sector++) {
        problem reference = problem_in(sector, RACE->price_s_per_j[RACE->paces / 2]), solved = reference;
        CHECK(solve(&solved) == BL_OK && fabs(cost_s(&solved) - cost_s(&reference)) < 0.01);
    }
}

TEST(car_held_up_arrives_later_on_less_energy) {
    problem alone = problem_in(0, usual_price()), held = alone;
    CHECK(solve(&alone) == BL_OK);
    held.not_before_s = alone.time_s + 0.3;
    CHECK(solve(&held) == BL_OK && fabs(held.time_s - held.not_before_s) < 0.01);
    CHECK(held.energy_j < alone.energy_j);
}

TEST(problem_out_of_range_is_refused) {
    problem good = problem_in(0, usual_price()), bad[] = {good, good, good, good, good, good, good};
    bad[0].price = 0;
    bad[1].price = NAN;
    bad[2].not_before_s = INFINITY;
    bad[3].road.stages = BL_STAGES - 1;
    bad[4].guess_mps[0] = 0;
    bad[5].guess_mps[20] = NAN;
    bad[6].car.mass_kg = NAN;
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) CHECK(solve(&bad[i]) == BL_BAD_INPUT);
}

TEST(failed_solve_leaves_no_trace_in_the_next) {
    problem first = problem_in(0, usual_price()), impossible = first, again = first;
    impossible.car.max_force_n = -1; /* no force is both above zero and below this */
    bl_sector *solver = bl_sector_create();
    CHECK(solver && solve_with(solver, &first) == BL_OK);
    CHECK(solve_with(solver, &impossible) == BL_FAILED);
    CHECK(solve_with(solver, &again) == BL_OK && fabs(cost_s(&again) - cost_s(&first)) < 1e-9);
    bl_sector_free(solver);
    bl_sector_free(NULL);
}

TEST(follower_accounts_for_all_energy) {
    problem p = problem_in(1, usual_price());
    bl_run run = NEW_RUN();
    CHECK(bl_follow(&p.car, &p.road, p.guess_mps, p.guess_mps[0], 0, INFINITY, &run) == BL_OK);
    double kinetic_j = p.car.mass_kg / 2 * (pow(run.speed_mps[BL_STAGES], 2) - pow(p.guess_mps[0], 2));
    CHECK(fabs(kinetic_j + run.road_j + run.brake_j + run.powertrain_j + run.aux_j - run.used_j[BL_STAGES]) < 1);
}

TEST(follower_refuses_a_standing_start_and_an_empty_road) {
    problem p = problem_in(0, usual_price());
    CHECK(bl_follow(&p.car, &p.road, p.guess_mps, 0, 0, INFINITY, &NEW_RUN()) == BL_BAD_INPUT);
    p.road.stages = 0;
    CHECK(bl_follow(&p.car, &p.road, p.guess_mps, 30, 0, INFINITY, &NEW_RUN()) == BL_BAD_INPUT);
}

TEST(follower_fails_with_a_car_that_has_no_mass) {
    problem p = problem_in(0, usual_price());
    p.car.mass_kg = 0;
    CHECK(bl_follow(&p.car, &p.road, p.guess_mps, 30, 0, INFINITY, &NEW_RUN()) == BL_FAILED);
}

TEST(whole_model_solves_a_derated_mini_sector_and_prices_its_heat) {
    problem p = problem_in(2, usual_price());
    bl_conditions on;
    CHECK(bl_race_conditions(RACE, -1, BL_CLEAN_AIR_S, &on) == BL_BAD_INPUT);
    CHECK(bl_race_conditions(RACE, 2, BL_CLEAN_AIR_S, &on) == BL_OK);
    bl_sector *solver = bl_sector_create();
    CHECK(solver);
    double battery_j[3][NODES], motor_j[NODES];
    for (int i = 0; i < 3; i++) {
        bl_prices prices = {.energy_s_per_j = p.price, .battery_heat_s_per_j = i > 0 ? 10 * p.price : 0};
        on.power_share = i > 1 ? 0.3 : 1;
        CHECK(bl_car_solve(solver, &RACE->whole_car, &on, p.guess_mps, &prices, 0, &NEW_RUN(),
                           &(bl_heat){battery_j[i], motor_j}, &(int){0}) == BL_OK);
        CHECK(i == 0 || battery_j[i][BL_STAGES] < battery_j[i - 1][BL_STAGES]);
    }
    bl_sector_free(solver);
}

TEST(tables_refuse_what_they_do_not_hold) {
    CHECK(bl_race_road(RACE, -1, BL_CLEAN_AIR_S, &(bl_road){0}) == BL_BAD_INPUT);
    CHECK(bl_race_road(RACE, RACE->sectors, BL_CLEAN_AIR_S, &(bl_road){0}) == BL_BAD_INPUT);
    CHECK(bl_race_road(RACE, 0, NAN, &(bl_road){0}) == BL_BAD_INPUT);
    CHECK(bl_race_reference(RACE, BL_LAP_KINDS, 0, usual_price(), &NEW_RUN()) == BL_BAD_INPUT);
    CHECK(bl_race_reference(RACE, BL_BASE_LAP, RACE->sectors, usual_price(), &NEW_RUN()) == BL_BAD_INPUT);
    CHECK(bl_race_reference(RACE, BL_BASE_LAP, 0, NAN, &NEW_RUN()) == BL_BAD_INPUT);
}

TEST(price_outside_the_table_gives_the_lap_at_its_end) {
    int nodes = RACE->sectors * BL_STAGES + 1;
    bl_run run = NEW_RUN();
    CHECK(bl_race_reference(RACE, BL_BASE_LAP, 0, 0, &run) == BL_OK);
    CHECK(fabs(run.speed_mps[0] - RACE->speed_mps[0]) < 1e-9);
    CHECK(bl_race_reference(RACE, BL_OUT_LAP, RACE->sectors - 1, INFINITY, &run) == BL_OK);
    CHECK(fabs(run.speed_mps[BL_STAGES] - RACE->speed_mps[BL_LAP_KINDS * RACE->paces * nodes - 1]) < 1e-9);
}
