#include "propose.h"

#include <stddef.h>

#include "../plan/programme.h"
#include "../plan/refine.h"
#include "cone.h"
#include "drive.h"
#include "prices.h"

#define MOST_ROUNDS 4
#define SPARE_SHARE 0.05 /* of the race: how much too slow a proposer's clock may run */
#define WORTH_A_STOP 0.4 /* of the time lost in the pit lane: what heat must cost in each stint */
#define MORE_STOPS_IN 4  /* a long race gets one more stop for each so many */
#define MANY_LAPS 100    /* beyond this a proposer takes a coarser grid, since there are several to run */
#define NO_BETTER 2e-4   /* of the race's time: a rival that promises no more is left alone */
#define GAIN_SPREAD 0.25 /* how much more a long rival may gain from the cone program than the leader did */
#define HOPE_LAPS 0.1    /* a lap more is tried if it seems to miss the flag by less than this */

/* The dynamic programme on maps of its own. Their clock is only near to the real one, so it gets its own flag. */
typedef struct {
    bl_task task;
    double slowness;
    double flag_s;
    bl_outcome proposed; /* the last proposal, on those maps */
    int stops;
    bl_draft best;       /* as driven */
    bl_improvement improvement;
    double gained_s; /* by the improvement */
} proposer;

enum { PRICED, CAPPED, SHORTER, PROPOSERS = SHORTER + 6 };

static proposer proposers[PROPOSERS];
static int started;
static const proposer *filled; /* whose labels the programme holds */
static bl_heat_prices prices;
static bl_outcome without_heat;

static int in_time(const bl_draft *draft) { return draft->outcome.found && !draft->outcome.late; }

/* Moves the proposer's flag by what its clock was off. Returns 0 if that can change nothing. */
static int move_flag(const bl_task *task, proposer *p, const bl_outcome *driven, int hopeful) {
    double lap_s = bl_lap_s(task, driven->lap_ect), flag_s = p->flag_s;
    if (!task->request->rules.take_flag) {
        double more_laps = driven->laps - p->proposed.laps;
        p->flag_s += more_laps * most(task->flag_s / most(driven->laps, 1), lap_s);
        return driven->late || fabs(more_laps) > 0.5;
    }
    double spare_s = task->flag_s - (driven->finish_s - lap_s);
    p->flag_s = p->proposed.finish_s - bl_lap_s(&p->task, p->proposed.lap_ect) + spare_s;
    if (driven->late) p->flag_s = least(p->flag_s, flag_s - 1) - 1;
    if (hopeful && !driven->late) p->flag_s += HOPE_LAPS * lap_s;
    return driven->late || (driven->laps < task->laps_left && spare_s > (1 - HOPE_LAPS) * lap_s);
}

/* Returns 0 if the programme has nothing new. */
static int next_proposal(const bl_task *task, bl_effort *effort, proposer *p, bl_draft *draft) {
    p->task.flag_s = (1 + SPARE_SHARE) * task->flag_s + task->base.time_s[0];
    if (filled != p) bl_fill_labels(&p->task, effort);
    filled = p;
    p->task.flag_s = most(p->flag_s, 0);
    if (!bl_end_programme(&p->task, draft)) return 0;
    if (p->proposed.found && draft->outcome.laps == p->proposed.laps && draft->stops == p->stops) return 0;
    p->proposed = draft->outcome;
    p->stops = draft->stops;
    bl_split_stints(task, draft, bl_quickest_rate_1ps(task, &prices));
    return 1;
}

/* Where its stops fall matters little to a long race, so only its best proposal gets branch and bound. */
static bl_improvement improve(const bl_task *task, bl_effort *effort, bl_draft *draft) {
    if (draft->stops < WINDOW) return bl_improve(task, effort, draft);
    bl_outcome proposed = draft->outcome;
    bl_worth worth = bl_refine_start(task, effort, draft);
    return (bl_improvement){bl_lead_s(task, &draft->outcome, &proposed) > 0 ? BL_CONE_PROGRAM : BL_DYNAMIC_PROGRAMME,
                            worth, 0};
}

static void settle(const bl_task *task, bl_effort *effort, proposer *p, int improves) {
    static bl_draft trial;
    for (int round = 0; round < MOST_ROUNDS && next_proposal(task, effort, p, &trial); round++) {
        int fewer_laps = task->request->rules.take_flag && trial.outcome.laps <= p->best.outcome.laps;
        if ((in_time(&p->best) && fewer_laps) || !bl_drive_hot(task, &trial, p->slowness)) return;
        bl_improvement improvement = improves ? improve(task, effort, &trial) : NO_IMPROVEMENT;
        if (bl_lead_s(task, &trial.outcome, &p->best.outcome) > 0) {
            bl_copy_draft(&p->best, &trial);
            p->improvement = improvement;
        }
        if (!move_flag(task, p, &trial.outcome, improves)) return;
    }
}

/* How a proposer's task differs from the real one. Zero stands for no difference. */
typedef struct {
    void (*reshape)(bl_task *task, const bl_heat_prices *prices);
    const bl_heat_prices *prices;
    double margin_s;
    int longest_stint;
} approach;

static bl_task proposers_task(const bl_task *real, approach way) {
    bl_task task = *real;
    task.hot = 0;
    task.limits.margin_s += way.margin_s;
    task.coarse = real->most_laps > MANY_LAPS;
    if (way.longest_stint) task.longest_stint = way.longest_stint;
    if (way.reshape) way.reshape(&task, way.prices);
    return task;
}

static int start(const bl_task *task, bl_effort *effort, proposer *p, approach way) {
    p->task = proposers_task(task, way);
    p->slowness = way.reshape ? way.prices->slowness : 0;
    p->flag_s = task->flag_s;
    p->improvement = NO_IMPROVEMENT;
    p->proposed = p->best.outcome = (bl_outcome){0};
    filled = NULL;
    settle(task, effort, p, 0);
    return in_time(&p->best);
}

static proposer *leader(const bl_task *task) {
    proposer *best = &proposers[0];
    for (proposer *p = best + 1; p < proposers + started; p++)
        if (bl_lead_s(task, &p->best.outcome, &best->best.outcome) > 0) best = p;
    return best;
}

/* The race time by which one plan is ahead, with a lap more or less taken at the mean pace. */
static double ahead_s(const bl_outcome *one, const bl_outcome *other) {
    return (one->laps - other->laps) * other->finish_s / most(other->laps, 1) - (one->finish_s - other->finish_s);
}

/* One price cannot see that a part has room for only so much heat at a time, so that more and shorter stints may be
 * quicker. That needs heat to cost a good part of a stop. */
static int may_pay_to_stop_more(const bl_task *task, const bl_draft *hot) {
    double pit_lane_s = task->connect_s + task->to_box.time_s[FLAT_OUT] + task->from_box.time_s[FLAT_OUT];
    return ahead_s(&without_heat, &hot->outcome) > WORTH_A_STOP * pit_lane_s * (hot->stops + 1);
}

/* The longest stint of an even plan with more stops. */
static int laps_with_more_stops(const bl_draft *hot, int more) {
    int stops = hot->stops + more;
    double laps = hot->outcome.laps;
    double first_laps = hot->stops ? least(hot->stints[0].laps, laps / (stops + 1)) : laps / 2;
    return (int)most(ceil((laps - first_laps) / stops), 1);
}

/* Shorter stints have lower prices of their own. Returns null if there is no plan, or no room for one. */
static proposer *start_shorter(const bl_task *task, bl_effort *effort, int laps) {
    static bl_draft cool;
    if (started == PROPOSERS || laps < 1 || bl_out_of_time(effort)) return NULL;
    for (const proposer *p = proposers; p < proposers + started; p++)
        if (p->task.longest_stint == laps) return NULL;
    bl_task shorter = proposers_task(task, (approach){.longest_stint = laps});
    filled = NULL;
    if (!bl_programme(&shorter, effort, &cool)) return NULL;
    bl_heat_prices lower = bl_find_prices(task, &cool);
    proposer *p = &proposers[started++];
    return start(task, effort, p, (approach){bl_cap_task, &lower, .longest_stint = laps}) ? p : NULL;
}

static void shorten_while_it_pays(const bl_task *task, bl_effort *effort) {
    for (proposer *p = leader(task); p == leader(task) && may_pay_to_stop_more(task, &p->best);)
        p = start_shorter(task, effort, laps_with_more_stops(&p->best, 1 + p->best.stops / MORE_STOPS_IN));
}

int bl_propose(bl_task *task, bl_effort *effort, bl_draft *draft) {
    task->hot = 0;
    if (!bl_programme(task, effort, draft)) return 0;
    if (!task->heats || bl_stays_cool(task, draft)) return 1;
    task->hot = 1;
    prices = bl_find_prices(task, draft);
    proposer *capped = &proposers[CAPPED];
    started = SHORTER;
    without_heat = draft->outcome;
    int found = start(task, effort, capped, (approach){bl_cap_task, &prices, .margin_s = 0});
    found |= start(task, effort, &proposers[PRICED], (approach){bl_price_task, &prices, .margin_s = 0});
    if (found) shorten_while_it_pays(task, effort);
    /* A rule on time may need a quicker pace than the caps allow, or more margin for what the limits take. */
    if (!found) found = start(task, effort, capped, (approach){0});
    static const double factors[] = {1.3, 3, 1e3}, margins_s[] = {3, 10, 0};
    for (int i = 0; i < 3 && !found; i++) {
        bl_heat_prices raised = bl_raised_prices(task, draft, &prices, factors[i]);
        found = start(task, effort, capped, (approach){bl_cap_task, &raised, .margin_s = margins_s[i]});
    }
    if (found) bl_copy_draft(draft, &leader(task)->best);
    return task->hot = found;
}

void bl_proposed_prices(double s_per_j[BL_PARTS]) {
    for (int part = 0; part < BL_PARTS; part++) s_per_j[part] = prices.weight * prices.s_per_j[part];
}

static void try_a_lap_more(const bl_task *task, bl_effort *effort, proposer *p) {
    double more_laps = p->best.outcome.laps - p->proposed.laps;
    if (task->request->rules.take_flag) { /* the last proposal may not be the best one */
        p->proposed.finish_s += more_laps * p->proposed.finish_s / most(p->proposed.laps, 1);
        p->proposed.laps += more_laps;
    }
    if (move_flag(task, p, &p->best.outcome, 1) && !bl_out_of_time(effort)) settle(task, effort, p, 1);
}

static void prepare(const bl_task *task, bl_effort *effort, proposer *p) {
    bl_outcome proposed = p->best.outcome;
    p->improvement = improve(task, effort, &p->best);
    p->gained_s = ahead_s(&p->best.outcome, &proposed);
    if (p->best.stops < WINDOW) try_a_lap_more(task, effort, p);
}

/* Returns the better of the two. */
static proposer *challenge(const bl_task *task, bl_effort *effort, proposer *best, proposer *rival) {
    double behind_s = ahead_s(&best->best.outcome, &rival->best.outcome);
    double close_s = NO_BETTER * best->best.outcome.finish_s;
    if (best->best.stops >= WINDOW && behind_s > (1 + GAIN_SPREAD) * best->gained_s) return best;
    if (behind_s > 0 && bl_promise_s(task, effort, &rival->best) < behind_s + close_s) return best;
    prepare(task, effort, rival);
    return ahead_s(&rival->best.outcome, &best->best.outcome) > 0 ? rival : best;
}

bl_improvement bl_improve_proposals(const bl_task *task, bl_effort *effort, bl_draft *draft) {
    proposer *first = leader(task), *best = first;
    prepare(task, effort, first);
    for (proposer *p = proposers; p < proposers + started; p++)
        if (in_time(&p->best) && p->best.stops != first->best.stops) best = challenge(task, effort, best, p);
    /* In a long race the search for shorter stints took large steps. */
    for (proposer *p = best; p == best && p->best.stops >= WINDOW && may_pay_to_stop_more(task, &p->best);) {
        p = start_shorter(task, effort, (int)p->best.stints[bl_stint_in_place(&p->best, REPEATED)].laps - 1);
        if (p) best = challenge(task, effort, best, p);
    }
    if (best->best.stops >= WINDOW) {
        bl_branch(task, effort, &best->best, &best->improvement);
        try_a_lap_more(task, effort, best);
    }
    bl_copy_draft(draft, &leader(task)->best);
    return leader(task)->improvement;
}
