/* The dynamic programme at the edges of its sizes. The Python tests check its values against brute force. */
#include "boxlap_lookahead.h"
#include "check.h"

static bl_leg legs[BL_HORIZON];
static double rivals_s[BL_CARS * (BL_HORIZON + 1)], leaves[BL_CARS * BL_HORIZON];
static bl_start start = {.weight = 1};
static bl_prospect prospects[BL_MOVES][BL_DRIVES];

/* A queue of cars just ahead, each of which loses `slower_s` in every mini-sector. */
static bl_horizon behind_a_queue(int count, int cars, double slower_s, double step_s) {
    for (int leg = 0; leg < count; leg++)
        for (int air = 0; air < 2; air++)
            for (int drive = 0; drive < BL_DRIVES; drive++) {
                double time_s = legs[leg].time_s[air][drive] = 0.237 * (drive - BL_PLANNED);
                legs[leg].energy_s[air][drive] = -time_s + time_s * time_s / 2;
            }
    for (int car = 0; car < cars; car++)
        for (int leg = 0; leg <= count; leg++) rivals_s[car * (count + 1) + leg] = leg * slower_s - 0.5 * (car + 1);
    start.ahead = (1 << cars) - 1;
    return (bl_horizon){.legs = count, .cars = cars, .starts = 1, .leg = legs, .rival_s = rivals_s,
                        .leaves = leaves, .start = &start, .blockable = start.ahead, .attacked = 0, .blocked = -1,
                        .log_odds_per_s = 2, .min_gap_s = 0.5, .off_line_s = 0.2, .crawling_s = 5, .reach_s = 4,
                        .wake_gap_s = 0.6, .wake_fade_s = 1, .most_wake = 2, .step_s = step_s};
}

TEST(level_with_the_rival_a_pass_has_the_odds_of_its_mini_sector) {
    bl_horizon horizon = behind_a_queue(1, 1, 0.5, 0.25);
    CHECK(bl_look_ahead(&horizon, prospects) == BL_OK);
    CHECK(fabs(prospects[BL_OVERTAKE][BL_PLANNED].odds - 0.5) < 1e-12);
    CHECK(fabs(prospects[BL_OVERTAKE][BL_PLANNED].time_s - (0.2 + 0.5) / 2) < 1e-12);
    CHECK(isinf(prospects[BL_BLOCK][BL_PLANNED].time_s));
}

TEST(largest_horizon_on_too_fine_a_grid_meets_the_limit) {
    bl_horizon horizon = behind_a_queue(BL_HORIZON, BL_CARS, 0.3, 0.01);
    CHECK(bl_look_ahead(&horizon, prospects) == BL_LIMIT);
}

TEST(delay_beyond_the_grid_stays_in_bounds) {
    bl_horizon horizon = behind_a_queue(3, 2, 1, 0.25);
    for (start.delay_s = -1e12; start.delay_s <= 1e12; start.delay_s += 2e12)
        CHECK(bl_look_ahead(&horizon, prospects) == BL_OK);
}

TEST(horizon_that_is_too_long_is_refused) {
    bl_horizon horizon = behind_a_queue(1, 1, 1, 0.25);
    horizon.legs = BL_HORIZON + 1;
    CHECK(bl_look_ahead(&horizon, prospects) == BL_BAD_INPUT);
}
