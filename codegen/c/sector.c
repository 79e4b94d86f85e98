/* Sets up, runs and checks the acados-generated mini-sector solver. */
#include <stdio.h>
#include <stdlib.h>

#include "acados_solver_sector.h"
#include "stage.h"

_Static_assert(SECTOR_N == BL_STAGES, "the generated solver has another number of stages");

#define J_PER_KWH 3.6e6
#define GRAVITY_MPS2 9.81
#define MARGIN_G 2e-3 /* kept in hand by the end speeds, so that the problem has an interior */
#define USUAL_PRICE 20.0 /* s/kWh */
#define NO_BOUND_G 30.0
#define MAX_SHORTFALL_MPS 0.02 /* between the solution and the car that follows it */

typedef struct {
    bl_vehicle car;
    double step_m, curvature_1pm, gap_s, time_weight, kwh_weight;
} stage_parameters;

_Static_assert(sizeof(stage_parameters) == SECTOR_NP * sizeof(double), "the generated parameters differ");

typedef struct {
    double damping, step;
    int most_iterations;
} attempt;

/* Full Newton steps nearly always converge. Where they cycle or break the QP, damped ones do. */
static const attempt attempts[] = {{1e-4, 1.0, 15}, {2e-3, 0.7, 40}};

struct bl_sector {
    sector_solver_capsule *capsule;
    FILE *nowhere; /* acados prints when it fails, and the caller's output is not ours to write to */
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

static void set_problem(sector_solver_capsule *c, const bl_vehicle *car, const bl_road *road,
                        const bl_run *guess, double price_s_per_j, double not_before_s) {
    /* The weights keep the cost of order one at any price. Behind a car, energy is all there is to win,
     * so a low price is raised and the slack on arriving late makes up the difference. */
    double price = price_s_per_j * J_PER_KWH, raised = not_before_s > 0 ? fmax(price, USUAL_PRICE) : price;
    double time_weight = 1 / (1 + raised / (2 * USUAL_PRICE));
    double late_weight = time_weight * (raised / price - 1);
    double torque_g = car->max_force_n / (car->mass_kg * GRAVITY_MPS2);
    double zeros[32] = {0};
    for (int k = 0; k <= BL_STAGES; k++) {
        int stage = k < BL_STAGES ? k : k - 1;
        stage_parameters parameters = {*car,        road->step_m[stage], road->curvature_1pm[stage],
                                       road->gap_s, time_weight,         time_weight * raised};
        sector_acados_update_params(c, k, (double *)&parameters, SECTOR_NP);
        double state[2] = {bl_kinetic(guess->speed_mps[k]), guess->elapsed_s[k]};
        set_guess(c, k, "x", state);
        set_guess(c, k, "lam", zeros);
        set_guess(c, k, "t", zeros);
        if (k == BL_STAGES) {
            double early_s = fmax(not_before_s - state[1], 0), late_s = fmax(state[1] - not_before_s, 0);
            double end[2] = {state[0], not_before_s};
            set_bounds(c, k, "lbx", end, "ubx", (double[]){end[0], late_weight > 0 ? end[1] : end[1] + 2 * state[1]});
            set_guess(c, k, "sl", &early_s);
            set_guess(c, k, "su", late_weight > 0 ? &late_s : zeros);
            ocp_nlp_cost_model_set(c->nlp_config, c->nlp_dims, c->nlp_in, k, "zl", &time_weight);
            ocp_nlp_cost_model_set(c->nlp_config, c->nlp_dims, c->nlp_in, k, "zu", &(double){fmax(late_weight, 1e-6)});
            break;
        }
        if (k == 0)
            set_bounds(c, k, "lbx", state, "ubx", state);
        else
            set_bounds(c, k, "lbx", (double[]){bl_kinetic(BL_CRAWL_MPS)}, "ubx",
                       (double[]){bl_kinetic(car->top_speed_mps)});
        set_bounds(c, k, "lbu", zeros, "ubu", (double[]){torque_g, torque_g, NO_BOUND_G});
        bl_stage driven = bl_stage_of(road, k, state[0], bl_kinetic(guess->speed_mps[k + 1]));
        bl_flows flows = bl_stage_flows(car, driven);
        set_guess(c, k, "u", flows.forces_g);
        set_guess(c, k, "pi", zeros);
    }
}

static int run_attempt(bl_sector *solver, attempt settings, int *iterations) {
    sector_solver_capsule *c = solver->capsule;
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "levenberg_marquardt", &settings.damping);
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "step_length", &settings.step);
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "max_iter", &settings.most_iterations);
    FILE *output = stdout;
    stdout = solver->nowhere;
    int failure = sector_acados_solve(c), taken;
    stdout = output;
    ocp_nlp_get(c->nlp_config, c->nlp_solver, "sqp_iter", &taken);
    *iterations += taken;
    if (failure) sector_acados_reset(c, 1); /* a NaN would otherwise stay in the solver's memory */
    return failure;
}

bl_status bl_sector_solve(bl_sector *solver, const bl_vehicle *car, const bl_road *road,
                          const double *guess_mps, double price_s_per_j, double not_before_s, bl_run *run,
                          int *iterations) {
    *iterations = 0;
    if (road->stages != BL_STAGES || !(price_s_per_j > 0) || !isfinite(price_s_per_j + not_before_s))
        return BL_BAD_INPUT;
    bl_status status = bl_follow(car, road, guess_mps, guess_mps[0], MARGIN_G, INFINITY, run);
    if (status != BL_OK) return status;

    sector_solver_capsule *c = solver->capsule;
    int failure = 1;
    for (size_t i = 0; failure && i < sizeof attempts / sizeof *attempts; i++) {
        set_problem(c, car, road, run, price_s_per_j, not_before_s);
        failure = run_attempt(solver, attempts[i], iterations);
    }
    if (failure) return BL_FAILED;

    /* The result is what the vehicle model makes of the solution, not what the solver claims. */
    double speed_mps[BL_STAGES + 1];
    for (int k = 0; k <= BL_STAGES; k++) {
        double state[2];
        ocp_nlp_out_get(c->nlp_config, c->nlp_dims, c->nlp_out, k, "x", state);
        speed_mps[k] = bl_speed(state[0]);
    }
    if (bl_follow(car, road, speed_mps, speed_mps[0], 0, INFINITY, run) != BL_OK) return BL_FAILED;
    for (int k = 0; k <= BL_STAGES; k++)
        if (speed_mps[k] - run->speed_mps[k] > MAX_SHORTFALL_MPS) return BL_FAILED;
    return BL_OK;
}
