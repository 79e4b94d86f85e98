/* What the parts of the planner share. Times count from now. Energies are the model's, above the floor. */
#ifndef BL_PLAN_H
#define BL_PLAN_H

#include "boxlap.h"

#define LAST (BL_LAP_PIECES - 1)
#define ROUNDING 1e-9
#define ANY_PACE (-1)
#define MOST_STINT_LAPS 2047
#define THIN_MARGIN 0.2 /* the share of the margin that is left when the whole of it cannot be kept */

static inline double least(double a, double b) { return a < b ? a : b; } /* unlike fmin, never a call */
static inline double most(double a, double b) { return a > b ? a : b; }
static inline int clamp(int value, int low, int high) { return value < low ? low : value > high ? high : value; }

typedef enum { CURRENT, MIDDLE, FINAL, STINT_KINDS } bl_stint_kind;

/* A stint with the standing that it accounts for. When stops charge what is needed, that is the charge
 * before it from empty, and the current stint is credited with what it leaves in the battery. When they
 * charge full, it is the stop after it. Either way a stop is one leg's `after_s` and the next's `before_s`. */
typedef struct {
    double before_s, driving_s, after_s; /* `driving_s` is infinite if there is no such stint */
    double used_s;
    double budget_s, lap_s; /* of each base lap */
} bl_leg;

static inline double bl_leg_s(const bl_leg *leg) { return leg->before_s + leg->driving_s + leg->after_s; }

/* The rules that may have to give way. */
typedef struct {
    int stops;                 /* still to make */
    double current_s, stint_s; /* the longest that the current stint, and a later one, may drive */
    int first_closure;         /* those before it are waived */
    double margin_s;
} bl_limits;

/* A request with its corrections applied. */
typedef struct {
    const bl_maps *maps;
    const bl_request *request;
    bl_lap_map base, in; /* the in-lap without plugging in, and without the energy to arrive with */
    /* The charge curve: the clock is the time on the charger from the level of an empty arrival. */
    int knots, tapers_only;
    double level_s[BL_CURVE_KNOTS], clock_s[BL_CURVE_KNOTS];
    double available_s, full_s, full_clock_s;
    double stand_s, first_stand_s; /* the least time plugged in: at a later stop, and at the next */
    double flag_s;                 /* the latest start of the last lap, or the time limit */
    int laps_left;                 /* in a race by laps; otherwise more than there is time for */
    int most_laps;                 /* that there is room for */
    int closures;
    double closed_from_s[BL_CLOSURES + 1], closed_until_s[BL_CLOSURES + 1]; /* as times of reaching the box */
    bl_limits limits;
    bl_charging charging;
    /* The knot of the base map at which every stint is driven, or ANY_PACE. At one pace a later leg's
     * `before_s` is the clock that it must start at, and a stop depends on the level of the arrival. */
    int pace;
    int longest[STINT_KINDS];
    bl_leg legs[STINT_KINDS][MOST_STINT_LAPS + 1]; /* the quickest of each length */
} bl_task;

/* plan_task.c */
int bl_task_prepare(bl_task *task, const bl_maps *maps, const bl_request *request); /* 0 for bad input */
double bl_interpolate(const double *x, const double *y, int count, double at);
double bl_lap_s(const bl_lap_map *map, double budget_s);
double bl_gain(const bl_lap_map *map, int piece); /* lap time won for each second of budget */
double bl_clock_s(const bl_task *task, double level_s);
double bl_charged_s(const bl_task *task, double level_s, double time_s); /* the level after that time */
double bl_open_s(const bl_task *task, double time_s, double margin_s);   /* when the box can next be reached */
double bl_closes_s(const bl_task *task, double open_s, double margin_s);
int bl_reaches_the_box(const bl_task *task);

/* plan_stint.c: the quickest way to drive and charge for a stint of a given length. */
void bl_tabulate(bl_task *task); /* for the task's limits, charging and pace */
bl_leg bl_later_leg(const bl_task *task, bl_stint_kind kind, double laps);
/* The current stint and the next together, since what one leaves is the other's start. Returns their time. */
double bl_opening(const bl_task *task, int current_laps, bl_stint_kind kind, int laps, bl_leg legs[2]);
/* The same without the tables, and for a part of a lap too. */
double bl_opening_afresh(const bl_task *task, int current_laps, bl_stint_kind kind, double laps, bl_leg legs[2]);

/* plan_fitted.c: later stints from the paper's maps. */
bl_leg bl_fitted_leg(const bl_task *task, bl_stint_kind kind, double laps);
double bl_fitted_final_laps(const bl_fits *fits, double time_s);

/* plan_value.c: the exact value of a plan. */
typedef struct {
    int found;
    double laps, final_laps, finish_s, last_lap_s; /* `laps` is to the finish */
} bl_outcome;

typedef struct {
    bl_outcome outcome;
    int stops;
    int laps[BL_MAX_LAPS + 1]; /* of each stint that ends in a stop */
} bl_draft;

int bl_beats(const bl_task *task, const bl_outcome *one, const bl_outcome *other);
double bl_distance(const bl_task *task, const bl_outcome *outcome); /* at the time limit */
bl_outcome bl_without_stop(const bl_task *task);
/* When a middle stint that starts at `ready_s` is over, with any wait for the pit lane. */
double bl_ready_s(const bl_task *task, double ready_s, const bl_leg *leg);
/* Each tries the final stints after `laps` laps, and returns 1 if it has improved `best`. */
int bl_end_after(const bl_task *task, int laps, double ready_s, bl_outcome *best);
int bl_end_after_one_stop(const bl_task *task, int laps, bl_outcome *best);
int bl_end_at_one_pace(const bl_task *task, int laps, double ready_s, double level_s, bl_outcome *best);
bl_outcome bl_value(const bl_task *task, const bl_draft *draft); /* of its stops, with the best final stint */

/* plan_report.c */
typedef struct {
    bl_plan *plan;
    bl_stint *stints;
    int room;
} bl_report;

void bl_report_draft(bl_task *task, const bl_draft *draft, const bl_report *report);
void bl_report_way_home(const bl_task *task, const bl_report *report);

/* plan_search.c: the branch and bound. `draft` comes with the plan to beat, which has no stop. */
typedef struct {
    int settled;      /* it did not stall, and the draft can be driven as it was valued */
    int complete;     /* it met no limit */
    double most_laps; /* if it did: no plan goes further */
    int nodes, unconverged;
} bl_searched;

bl_searched bl_search(const bl_task *task, double deadline_s, bl_draft *draft);
double bl_now_s(void);

/* plan_sweep.c: dynamic programming over the laps. Each sweep returns 1 if it has improved `draft`. */
int bl_sweep(const bl_task *task, bl_draft *draft);
int bl_sweep_at_one_pace(const bl_task *task, bl_draft *draft);
int bl_sweep_has_room(const bl_task *task);

/* plan_bound.c: the cvxpygen-generated relaxation over a box of plans. */
enum { CURRENT_LAPS, MIDDLE_STINTS, MIDDLE_LAPS, FINAL_LAPS, BL_COUNTS };

typedef struct {
    int low[BL_COUNTS], high[BL_COUNTS];
    int near[STINT_KINDS]; /* the lengths around which the bound is to be tight */
} bl_box;

typedef struct {
    double counts[BL_COUNTS];
    double value;
} bl_relaxed;

/* The middle stints, with the lower convex envelope of their times. */
typedef struct {
    int exist, shortest, longest, usual; /* the usual one has the least time for each lap */
    double usual_lap_s;
    double envelope_s[MOST_STINT_LAPS + 1];
} bl_middle;

const bl_middle *bl_bound_prepare(const bl_task *task);

/* Each returns 0 if the solve did not converge. The box must hold a plan, with a stint at each of its ends. */
int bl_most_laps(const bl_task *task, const bl_box *box, double time_s, bl_relaxed *relaxed);
int bl_least_time(const bl_task *task, const bl_box *box, int laps, bl_relaxed *relaxed);

#endif
