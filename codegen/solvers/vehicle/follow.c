/* A driver who follows a speed profile within the limits of the car. */
#include "stage.h"

#define TOLERANCE_G 1e-5 /* optimised profiles sit on the limits, to their solver's accuracy */
#define CLOSE_G 1e-8     /* to a limit, when searching for the speed that meets it */
#define MOST_TRIES 40
#define UNLIMITED_W 1e9

typedef enum { CORNERING, BRAKING, DRIVING } limit;

/* Positive where the car cannot do it. */
static double beyond_g(const bl_car *car, bl_stage stage, limit kind, double margin_g) {
    bl_excess excess = bl_stage_excess(car, stage);
    double excess_g = kind == CORNERING ? excess.cornering_g
                      : kind == BRAKING ? excess.braking_g
                                        : excess.driving_g;
    return excess_g - (TOLERANCE_G - margin_g);
}

/* Cornering caps both ends of a stage; braking slows its start and driving its end. */
static bl_stage slowed(bl_stage stage, limit kind, double share) {
    double cap = share * (kind == BRAKING ? stage.start : kind == DRIVING ? stage.end : fmax(stage.start, stage.end));
    if (kind != DRIVING) stage.start = fmin(stage.start, cap);
    if (kind != BRAKING) stage.end = fmin(stage.end, cap);
    return stage;
}

/* Most targets miss by very little, so the search starts close by, and ends by false position (Illinois). */
static bl_stage fastest(const bl_car *car, bl_stage stage, limit kind, double margin_g) {
    double good = 0, good_g = NAN, bad = 1, bad_g = beyond_g(car, stage, kind, margin_g);
    if (bad_g <= 0) return stage;
    for (int i = 0, was_good = -1; i < MOST_TRIES && bad - good > 1e-9; i++) {
        double share = isnan(good_g) ? fmax(1 - 8 * (1.001 - bad), bad / 2)
                                     : good + (bad - good) * good_g / (good_g - bad_g);
        if (!(good < share && share < bad)) share = (good + bad) / 2;
        double share_g = beyond_g(car, slowed(stage, kind, share), kind, margin_g) + CLOSE_G;
        if (fabs(share_g) <= CLOSE_G) return slowed(stage, kind, share);
        int is_good = share_g < 0;
        if (is_good == was_good) *(is_good ? &bad_g : &good_g) /= 2;
        *(is_good ? &good : &bad) = share;
        *(is_good ? &good_g : &bad_g) = share_g;
        was_good = is_good;
    }
    return slowed(stage, kind, good);
}

/* Lowers each target until the car can brake from it to the next. */
static void make_brakeable(const bl_car *car, const bl_conditions *on, double margin_g, double *kinetic) {
    for (int k = on->road.stages - 1; k >= 0; k--) {
        bl_stage stage = bl_stage_of(on, k, kinetic[k], kinetic[k + 1]);
        if (beyond_g(car, stage, BRAKING, margin_g) <= 0) continue;
        stage = fastest(car, fastest(car, stage, CORNERING, margin_g), BRAKING, margin_g);
        kinetic[k] = stage.start;
        kinetic[k + 1] = stage.end;
    }
}

static int is_sound(const bl_conditions *on) {
    int stages = on->road.stages;
    return stages >= 1 && isfinite(on->road.gap_s) && on->power_share >= 0 && on->power_share <= 1 &&
           bl_all_finite(on->road.step_m, stages) && bl_all_finite(on->road.curvature_1pm, stages) &&
           (!on->gradient || bl_all_finite(on->gradient, stages)) &&
           (!on->banking_rad || bl_all_finite(on->banking_rad, stages));
}

bl_status bl_car_follow(const bl_car *car, const bl_conditions *on, const double *target_mps, double entry_mps,
                        double margin_g, double room_j, bl_run *run, const bl_heat *heat) {
    int stages = on->road.stages;
    if (!is_sound(on) || !(entry_mps > 0) || !isfinite(entry_mps + margin_g) || isnan(room_j) ||
        !bl_all_finite((const double *)car, sizeof *car / sizeof(double)) || !bl_all_finite(target_mps, stages + 1))
        return BL_BAD_INPUT;

    double *kinetic = run->speed_mps; /* until the last loop */
    for (int k = 0; k <= stages; k++)
        kinetic[k] = bl_kinetic(fmin(fmax(target_mps[k], BL_CRAWL_MPS), car->vehicle.top_speed_mps));
    make_brakeable(car, on, margin_g, kinetic);
    double entry = bl_kinetic(entry_mps);
    kinetic[0] = fastest(car, bl_stage_of(on, 0, entry, kinetic[1]), BRAKING, margin_g).start;

    run->elapsed_s[0] = run->used_j[0] = run->road_j = run->powertrain_j = run->aux_j = 0;
    if (heat) heat->battery_j[0] = heat->motor_j[0] = 0;
    run->brake_j = 1000 * car->vehicle.mass_kg * (entry - kinetic[0]);
    for (int k = 0; k < stages; k++) {
        bl_stage stage = fastest(car, bl_stage_of(on, k, kinetic[k], kinetic[k + 1]), DRIVING, margin_g);
        bl_flows flows = bl_stage_flows(car, stage);
        if (run->used_j[k] + flows.battery_j < -room_j) {
            stage.regen = 0;
            flows = bl_stage_flows(car, stage);
        }
        kinetic[k + 1] = stage.end;
        run->elapsed_s[k + 1] = run->elapsed_s[k] + flows.time_s;
        run->used_j[k + 1] = run->used_j[k] + flows.battery_j;
        run->road_j += flows.road_j;
        run->brake_j += flows.brake_j;
        run->powertrain_j += flows.powertrain_j;
        run->aux_j += flows.aux_j;
        if (!heat) continue;
        heat->battery_j[k + 1] = heat->battery_j[k] + flows.battery_heat_j;
        heat->motor_j[k + 1] = heat->motor_j[k] + flows.motor_heat_j;
    }
    for (int k = 0; k <= stages; k++) run->speed_mps[k] = bl_speed(kinetic[k]);
    return isfinite(run->elapsed_s[stages] + run->used_j[stages]) ? BL_OK : BL_FAILED;
}

bl_car bl_car_of(const bl_vehicle *vehicle) {
    return (bl_car){.vehicle = *vehicle,
                    .inverter_efficiency = 1,
                    .max_battery_w = UNLIMITED_W,
                    .driven_share = 1,
                    .driver_energy_factor = 1};
}

bl_status bl_follow(const bl_vehicle *vehicle, const bl_road *road, const double *target_mps, double entry_mps,
                    double margin_g, double room_j, bl_run *run) {
    bl_car car = bl_car_of(vehicle);
    bl_conditions level = {.road = *road, .power_share = 1};
    return bl_car_follow(&car, &level, target_mps, entry_mps, margin_g, room_j, run, NULL);
}
