/* Sets up, runs and checks the acados-generated mini-sector solver. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "acados/ocp_nlp/ocp_nlp_sqp.h"
#include "acados/ocp_qp/ocp_qp_hpipm.h"
#include "acados_solver_sector.h"
#include "stage.h"

_Static_assert(SECTOR_N == BL_STAGES, "the generated solver has another number of stages");

#define J_PER_KWH 3.6e6
#define GRAVITY_MPS2 9.81
#define SCALE 4.0     /* of states, forces and limits; matches sector_model.py */
#define MARGIN_G 2e-3 /* kept in hand by the end speeds, so that the problem has an interior */
#define END_BAND 1e-5 /* share of the last kinetic energy; with no room at all the condensed QP breaks down */
#define USUAL_PRICE 20.0 /* s/kWh */
#define USUAL_HEAT_SHARE 0.05 /* of the energy; it only scales the cost */
#define NO_BOUND_G 30.0
#define NEAR_ENOUGH 0.05 /* a guess within this share of a speed that the car can drive is kept */
#define NEAR_GRIP_G 0.1
#define TIME_SHARE_PER_G 0.15 /* roughly what more grip wins in a stage at the limit */
#define THRIFTY_MPS 15.0 /* about where driving slower stops saving energy */
#define RAMP_MPS2 3.0
#define CAP_HALVINGS 10
#define MAX_SHORTFALL_MPS 0.02 /* between the solution and the car that follows it */

typedef struct {
    double time, kwh, battery_heat_kwh, motor_heat_kwh;
} stage_weights;

typedef struct {
    bl_car car;
    bl_setting setting;
    stage_weights weights;
} stage_parameters;

_Static_assert(sizeof(stage_parameters) == SECTOR_NP * sizeof(double), "the generated parameters differ");

typedef struct {
    stage_weights stage;
    double late;
} weights;

typedef struct {
    double damping, step;
    double settled; /* the solve ends with a step that changes no speed by more than this share */
    double first_barrier;
    int checks_residuals; /* in each iteration of the QP solver, which makes those a third slower */
    int most_iterations;
} attempt;

/* Full Newton steps nearly always converge, and leave an error of about the square of the last. Where they
 * cycle or break the QP, damped ones do. */
static const attempt attempts[] = {{1e-6, 1.0, 1e-2, 1e-2, 0, 12}, {2e-3, 0.7, 5e-4, 1.0, 1, 40}};

struct bl_sector {
    sector_solver_capsule *capsule;
    FILE *nowhere; /* acados prints after each step, and the caller's output is not ours to write to */
};

bl_sector *bl_sector_create(void) {
    bl_sector *solver = calloc(1, sizeof *solver);
    if (!solver) return NULL;
    if ((solver->nowhere = fopen("/dev/null", "we")) && (solver->capsule = sector_acados_create_capsule()) &&
        sector_acados_create(solver->capsule) == 0)
        return solver;
    if (solver->nowhere) fclose(solver->nowhere);
    sector_acados_free_capsule(solver->capsule);
    free(solver);
    return NULL;
}

void bl_sector_free(bl_sector *solver) {
    if (!solver) return;
    sector_acados_free(solver->capsule);
    sector_acados_free_capsule(solver->capsule);
    fclose(solver->nowhere);
    free(solver);
}

static void set_bounds(sector_solver_capsule *c, int k, const char *lower_name, double *lower,
                       const char *upper_name, double *upper) {
    ocp_nlp_constraints_model_set(c->nlp_config, c->nlp_dims, c->nlp_in, k, lower_name, lower);
    ocp_nlp_constraints_model_set(c->nlp_config, c->nlp_dims, c->nlp_in, k, upper_name, upper);
}

static void set_guess(sector_solver_capsule *c, int k, const char *name, double *values) {
    ocp_nlp_out_set(c->nlp_config, c->nlp_dims, c->nlp_out, k, name, values);
}

/* The weights keep the cost of order one at any price. Behind a car, energy is all there is to win,
 * so a low price is raised and the slack on arriving late makes up the difference. */
static weights weights_at(const bl_prices *prices, double not_before_s) {
    double heat_s_per_j = prices->battery_heat_s_per_j + prices->motor_heat_s_per_j;
    double price = (prices->energy_s_per_j + USUAL_HEAT_SHARE * heat_s_per_j) * J_PER_KWH;
    double raised = not_before_s > 0 ? fmax(price, USUAL_PRICE) : price;
    double time = 1 / (1 + raised / (2 * USUAL_PRICE)), scale = time * raised / price * J_PER_KWH;
    stage_weights stage = {time, scale * prices->energy_s_per_j, scale * prices->battery_heat_s_per_j,
                           scale * prices->motor_heat_s_per_j};
    return (weights){stage, time * (raised / price - 1)};
}

static void set_problem(sector_solver_capsule *c, const bl_car *car, const bl_conditions *on,
                        const bl_run *guess, weights weight, double not_before_s) {
    double torque = SCALE * car->vehicle.max_force_n / (car->vehicle.mass_kg * GRAVITY_MPS2);
    double zeros[32] = {0};
    for (int k = 0; k <= BL_STAGES; k++) {
        stage_parameters parameters = {*car, bl_setting_of(on, k < BL_STAGES ? k : k - 1), weight.stage};
        sector_acados_update_params(c, k, (double *)&parameters, SECTOR_NP);
        double kinetic = bl_kinetic(guess->speed_mps[k]), state[2] = {SCALE * kinetic, SCALE * guess->elapsed_s[k]};
        set_guess(c, k, "x", state);
        set_guess(c, k, "t", zeros);
        if (k == BL_STAGES) {
            double end[2] = {state[0], SCALE * not_before_s};
            double early = fmax(end[1] - state[1], 0), late = fmax(state[1] - end[1], 0);
            double slack_weights[2] = {weight.stage.time / SCALE, fmax(weight.late, 1e-6) / SCALE};
            double latest = weight.late > 0 ? end[1] : end[1] + 2 * state[1];
            set_bounds(c, k, "lbx", end, "ubx", (double[]){end[0] * (1 + END_BAND), latest});
            set_guess(c, k, "lam", zeros);
            set_guess(c, k, "sl", &early);
            set_guess(c, k, "su", weight.late > 0 ? &late : zeros);
            ocp_nlp_cost_model_set(c->nlp_config, c->nlp_dims, c->nlp_in, k, "zl", &slack_weights[0]);
            ocp_nlp_cost_model_set(c->nlp_config, c->nlp_dims, c->nlp_in, k, "zu", &slack_weights[1]);
            break;
        }
        if (k == 0)
            set_bounds(c, k, "lbx", state, "ubx", state);
        else
            set_bounds(c, k, "lbx", (double[]){SCALE * bl_kinetic(BL_CRAWL_MPS)}, "ubx",
                       (double[]){SCALE * bl_kinetic(car->vehicle.top_speed_mps)});
        set_bounds(c, k, "lbu", zeros, "ubu", (double[]){torque, torque, SCALE * NO_BOUND_G});
        bl_stage driven = bl_stage_of(on, k, kinetic, bl_kinetic(guess->speed_mps[k + 1]));
        bl_flows flows = bl_stage_flows(car, driven);
        for (int i = 0; i < 3; i++) flows.forces_g[i] *= SCALE;
        set_guess(c, k, "u", flows.forces_g);
        set_guess(c, k, "pi", zeros);
        /* With no multiplier, the first step would take the friction ellipse for flat. acados keeps those
         * of all lower limits before the upper ones, and in each half the bounds come first. */
        bl_excess excess = bl_stage_excess(car, driven);
        double multipliers[32] = {0};
        int bounds = SECTOR_NBU + (k == 0 ? SECTOR_NBX0 : SECTOR_NBX);
        if (excess.braking_g > -NEAR_GRIP_G)
            multipliers[2 * bounds + SECTOR_NH] = TIME_SHARE_PER_G * weight.stage.time * flows.time_s / SCALE;
        set_guess(c, k, "lam", multipliers);
    }
}

/* Newton steps overshoot on their way down to a slow car's pace. This caps the speed of a guess so that it
 * takes about `time_s`, with ramps to its end speeds. Only its speeds and times are kept up. */
static void slow_down(const bl_road *road, double time_s, bl_run *guess) {
    double place_m[BL_STAGES + 1] = {0}, fast[BL_STAGES + 1], *speed_mps = guess->speed_mps;
    for (int k = 0; k <= BL_STAGES; k++) fast[k] = speed_mps[k] * speed_mps[k];
    for (int k = 0; k < BL_STAGES; k++) place_m[k + 1] = place_m[k] + road->step_m[k];
    double length_m = place_m[BL_STAGES], low_mps = THRIFTY_MPS, high_mps = fmax(4 * length_m / time_s, low_mps);
    for (int i = 0; i < CAP_HALVINGS; i++) {
        double cap_mps = (low_mps + high_mps) / 2;
        for (int k = 1; k <= BL_STAGES; k++) {
            double ramp = fmax(fast[0] - 2 * RAMP_MPS2 * place_m[k],
                               fast[BL_STAGES] - 2 * RAMP_MPS2 * (length_m - place_m[k]));
            speed_mps[k] = sqrt(fmin(fast[k], fmax(cap_mps * cap_mps, ramp)));
            guess->elapsed_s[k] =
                guess->elapsed_s[k - 1] + 2 * road->step_m[k - 1] / (speed_mps[k - 1] + speed_mps[k]);
        }
        *(guess->elapsed_s[BL_STAGES] > time_s ? &low_mps : &high_mps) = cap_mps;
    }
}

static void set_options(sector_solver_capsule *c, attempt settings) {
    double damping = settings.damping / (SCALE * SCALE);
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "levenberg_marquardt", &damping);
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "step_length", &settings.step);
    /* acados has no setter for some of these, and no mode of HPIPM skips residuals but keeps multipliers. */
    const ocp_nlp_sqp_opts *sqp = c->nlp_opts;
    const ocp_qp_hpipm_opts *hpipm = sqp->nlp_opts->qp_solver_opts->qp_solver_opts;
    struct d_ocp_qp_ipm_arg *qp = hpipm->hpipm_opts;
    qp->abs_form = !settings.checks_residuals;
    qp->comp_res_exit = qp->comp_res_pred = settings.checks_residuals;
    qp->itref_corr_max = settings.checks_residuals ? 2 : 0;
    qp->split_step = !settings.checks_residuals;
    qp->mu0 = settings.first_barrier;
    qp->res_g_max = qp->res_b_max = qp->res_d_max = 1e-5;
    qp->res_m_max = 1e-6;
}

/* Replaces `speed_mps` with the solver's. Returns the largest change, as a share; NaN if any is. */
static double read_speeds(sector_solver_capsule *c, double *speed_mps) {
    double most = 0;
    for (int k = 0; k <= BL_STAGES; k++) {
        double state[2], before_mps = speed_mps[k];
        ocp_nlp_out_get(c->nlp_config, c->nlp_dims, c->nlp_out, k, "x", state);
        speed_mps[k] = bl_speed(state[0] / SCALE);
        double change = fabs(speed_mps[k] / before_mps - 1);
        if (change > most || isnan(change)) most = change;
    }
    return most;
}

/* The result is what the vehicle model makes of the solution, not what the solver claims. */
static int can_drive(const bl_car *car, const bl_conditions *on, const double *speed_mps, bl_run *run,
                     const bl_heat *heat) {
    if (bl_car_follow(car, on, speed_mps, speed_mps[0], 0, INFINITY, run, heat) != BL_OK) return 0;
    for (int k = 0; k <= BL_STAGES; k++)
        if (speed_mps[k] - run->speed_mps[k] > MAX_SHORTFALL_MPS) return 0;
    return 1;
}

/* acados' own test of the residuals would take one more linearisation, and often one more QP.
 * `run` holds the guess, and then the result. */
static int converges(sector_solver_capsule *c, const bl_car *car, const bl_conditions *on, attempt settings,
                     bl_run *run, const bl_heat *heat, int *iterations) {
    double speed_mps[BL_STAGES + 1];
    memcpy(speed_mps, run->speed_mps, sizeof speed_mps);
    set_options(c, settings);
    for (int i = 0; i < settings.most_iterations; i++) {
        int status = sector_acados_solve(c), qp_status;
        ++*iterations;
        ocp_nlp_get(c->nlp_config, c->nlp_solver, "qp_status", &qp_status);
        double change = read_speeds(c, speed_mps);
        if ((status != ACADOS_SUCCESS && status != ACADOS_MAXITER) || isnan(change)) break;
        if (qp_status == 0 && change < settings.settled && can_drive(car, on, speed_mps, run, heat)) return 1;
    }
    sector_acados_reset(c, 1); /* a NaN would otherwise stay in the solver's memory */
    return 0;
}

bl_status bl_car_solve(bl_sector *solver, const bl_car *car, const bl_conditions *on, const double *guess_mps,
                       const bl_prices *prices, double not_before_s, bl_run *run, const bl_heat *heat,
                       int *iterations) {
    *iterations = 0;
    if (on->road.stages != BL_STAGES || !(prices->energy_s_per_j > 0) || prices->battery_heat_s_per_j < 0 ||
        prices->motor_heat_s_per_j < 0 || !bl_all_finite((const double *)prices, 3) || !isfinite(not_before_s))
        return BL_BAD_INPUT;
    double guess[BL_STAGES + 1]; /* the caller may pass the speeds of `run` */
    memcpy(guess, guess_mps, sizeof guess);
    weights weight = weights_at(prices, not_before_s);
    FILE *output = stdout;
    stdout = solver->nowhere;
    bl_status status = BL_FAILED;
    for (size_t i = 0; status == BL_FAILED && i < sizeof attempts / sizeof *attempts; i++) {
        status = bl_car_follow(car, on, guess, guess[0], MARGIN_G, INFINITY, run, NULL);
        if (status != BL_OK) break;
        /* Only the ends need the margin, and inside it would just spoil a good guess.
         * A derated car falls behind the guess in earnest. */
        for (int k = 1; k < BL_STAGES && on->power_share == 1; k++)
            if (fabs(guess[k] / run->speed_mps[k] - 1) < NEAR_ENOUGH) run->speed_mps[k] = guess[k];
        if (not_before_s > run->elapsed_s[BL_STAGES]) slow_down(&on->road, not_before_s, run);
        set_problem(solver->capsule, car, on, run, weight, not_before_s);
        attempt settings = attempts[i];
        settings.first_barrier *= 1 + weight.late; /* the multipliers must start as large as the slack's price */
        if (!converges(solver->capsule, car, on, settings, run, heat, iterations)) status = BL_FAILED;
    }
    stdout = output;
    return status;
}

bl_status bl_sector_solve(bl_sector *solver, const bl_vehicle *vehicle, const bl_road *road,
                          const double *guess_mps, double price_s_per_j, double not_before_s, bl_run *run,
                          int *iterations) {
    bl_car car = bl_car_of(vehicle);
    bl_conditions level = {.road = *road, .power_share = 1};
    bl_prices prices = {.energy_s_per_j = price_s_per_j};
    return bl_car_solve(solver, &car, &level, guess_mps, &prices, not_before_s, run, NULL, iterations);
}
