/* What the parts of Problem 1's solver share. Times count from now. Energy is equivalent charge time. */
#ifndef BL_PROBLEM_ONE_PARTS_H
#define BL_PROBLEM_ONE_PARTS_H

#include "boxlap.h"

#define FLAT_OUT (BL_LAP_PIECES - 1) /* the last knot of a lap map */
#define ROUNDING 1e-9

static inline double least(double a, double b) { return a < b ? a : b; } /* unlike fmin, never a call */
static inline double most(double a, double b) { return a > b ? a : b; }
static inline int clamp(int value, int low, int high) { return value < low ? low : value > high ? high : value; }

/* A plan with a stop is three whole numbers. The final stint takes the time that is left. */
enum { CURRENT_LAPS, MIDDLE_STINTS, MIDDLE_LAPS, COUNTS };

typedef struct {
    int low[COUNTS], high[COUNTS];
} p1_range;

typedef struct {
    const bl_maps *maps;
    const bl_request *request;
    double available_s;
    double flag_s; /* the time limit, or the latest start of the last lap */
    int laps_left; /* in a race by laps; otherwise more than there is time for */
    int most_laps; /* that there is time for */
    double base_gain[BL_LAP_PIECES], in_gain[BL_LAP_PIECES]; /* lap time won by a second of budget, on each piece */
    /* The least time for a stint and its stop, by its laps. Both are convex. */
    double current_s[BL_MAX_LAPS + 1], middle_s[BL_MAX_LAPS + 1];
    int shortest_current, longest_current;
    int usual_laps; /* of the middle stint with the least time for each lap */
} p1_problem;

/* stints.c */
typedef struct {
    double driving_s;             /* plugging in included */
    double base_s, in_s, spare_s; /* the budgets, and what they leave */
    double price;
} p1_current;

double p1_interpolate(const double *x, const double *y, int count, double at); /* `x` may rise or fall */
double p1_lap_s(const bl_lap_map *map, double budget_s);
double p1_to_full_s(const bl_maps *maps, double level_s);
p1_current p1_current_stint(const p1_problem *problem, int laps);
double p1_middle_charge_s(const bl_fits *fits, int laps);
double p1_middle_stints_s(const p1_problem *problem, int stints, int laps);
double p1_final_s(const bl_fits *fits, double laps);
double p1_final_laps(const bl_fits *fits, double time_s);
double p1_final_budget_s(const bl_maps *maps, double laps); /* of each lap */
double p1_last_lap_s(const bl_maps *maps, double final_laps);
void p1_prepare(p1_problem *problem, const bl_maps *maps, const bl_request *request, double available_s);

/* value.c */
typedef struct {
    int found, stops;
    int counts[COUNTS];
    double laps, final_laps, finish_s, last_lap_s; /* `laps` is to the finish */
} p1_plan;

p1_plan p1_with_stops(const p1_problem *problem, const int counts[COUNTS]);
p1_plan p1_without_stop(const p1_problem *problem);
int p1_beats(const p1_problem *problem, const p1_plan *one, const p1_plan *other);

/* relaxation.c */
typedef struct {
    double counts[COUNTS];
    double laps_per_s; /* the price of time: the multiplier of the time limit */
} p1_relaxed;

/* The current stint's time is exact around `near_laps`. Returns 0 if the solve did not converge. */
int p1_relax(const p1_problem *problem, const p1_range *range, int near_laps, double time_s, p1_relaxed *relaxed);

/* search.c */
typedef struct {
    double deadline_s;
    int nodes, unconverged;
    int cut_short;    /* by the node limit or the deadline */
    double most_laps; /* if so: no plan goes further */
} p1_effort;

double p1_now_s(void);
/* The best of `to_beat` and the plans in `range`. */
p1_plan p1_search(const p1_problem *problem, p1_range range, p1_plan to_beat, p1_effort *effort);

/* report.c */
void p1_report(const p1_problem *problem, const p1_plan *best, bl_plan *plan, bl_stint *stints, int room);

#endif
