#include "propose.h"

#include "../plan/programme.h"
#include "drive.h"
#include "prices.h"

#define MOST_ROUNDS 4
#define SPARE_SHARE 0.05 /* of the race: how much too slow a proposer's clock may run */
#define HOPE_LAPS 0.1    /* a lap more is tried if it seems to miss the flag by less than this */

/* The dynamic programme on maps of its own. Their clock is only near to the real one, so it gets its own flag. */
typedef struct {
    bl_task task;
    double slowness;
    double flag_s;
    bl_outcome proposed; /* the last proposal, on those maps */
    int stops;
    bl_draft best;       /* as driven */
    bl_worth worth;
} proposer;

static proposer priced, capped;
static const proposer *filled; /* whose labels the programme holds */
static bl_heat_prices prices;

static int in_time(const bl_draft *draft) { return draft->outcome.found && !draft->outcome.late; }

static double quickest_rate_1ps(const bl_task *task) {
    double rate_1ps = 0;
    int unpriced = prices.s_per_j[BL_BATTERY] + prices.s_per_j[BL_MOTOR] == 0;
    EACH_PART(task, part)
    if (unpriced || prices.s_per_j[part] > 0) rate_1ps = most(rate_1ps, task->parts[part].rate_1ps);
    return rate_1ps;
}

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
    bl_split_stints(task, draft, quickest_rate_1ps(task));
    return 1;
}

static void settle(const bl_task *task, bl_effort *effort, proposer *p, int refines) {
    static bl_draft trial;
    for (int round = 0; round < MOST_ROUNDS && next_proposal(task, effort, p, &trial); round++) {
        int fewer_laps = task->request->rules.take_flag && trial.outcome.laps <= p->best.outcome.laps;
        if ((in_time(&p->best) && fewer_laps) || !bl_drive_hot(task, &trial, p->slowness)) return;
        bl_worth worth = refines ? bl_refine_start(task, effort, &trial) : NO_WORTH;
        if (bl_lead_s(task, &trial.outcome, &p->best.outcome) > 0) bl_copy_draft(&p->best, &trial), p->worth = worth;
        if (!move_flag(task, p, &trial.outcome, refines)) return;
    }
}

typedef void reshaping(bl_task *task, const bl_heat_prices *prices);

static int start(const bl_task *task, bl_effort *effort, proposer *p, reshaping *reshape, const bl_heat_prices *at,
                 double margin_s) {
    p->task = *task;
    p->task.hot = 0;
    p->task.limits.margin_s += margin_s;
    if (reshape) reshape(&p->task, at);
    p->slowness = reshape ? at->slowness : 0;
    p->flag_s = task->flag_s;
    p->proposed = p->best.outcome = (bl_outcome){0};
    filled = 0;
    settle(task, effort, p, 0);
    return in_time(&p->best);
}

static proposer *leader(const bl_task *task) {
    return bl_lead_s(task, &capped.best.outcome, &priced.best.outcome) > 0 ? &capped : &priced;
}

int bl_propose(bl_task *task, bl_effort *effort, bl_draft *draft) {
    task->hot = 0;
    if (!bl_programme(task, effort, draft)) return 0;
    if (!task->heats || bl_stays_cool(task, draft)) return 1;
    task->hot = 1;
    prices = bl_find_prices(task, draft);
    int found = start(task, effort, &capped, bl_cap_task, &prices, 0);
    found |= start(task, effort, &priced, bl_price_task, &prices, 0);
    /* A rule on time may need a quicker pace than the caps allow, or more margin for what the limits take. */
    if (!found) found = start(task, effort, &capped, 0, &prices, 0);
    static const double factors[] = {1.3, 3, 1e3}, margins_s[] = {3, 10, 0};
    for (int i = 0; i < 3 && !found; i++) {
        bl_heat_prices raised = bl_raised_prices(task, draft, &prices, factors[i]);
        found = start(task, effort, &capped, bl_cap_task, &raised, margins_s[i]);
    }
    if (found) bl_copy_draft(draft, &leader(task)->best);
    return task->hot = found;
}

void bl_proposed_prices(double s_per_j[BL_PARTS]) {
    for (int part = 0; part < BL_PARTS; part++) s_per_j[part] = prices.weight * prices.s_per_j[part];
}

static void refine_proposal(const bl_task *task, bl_effort *effort, proposer *p) {
    double more_laps = p->best.outcome.laps - p->proposed.laps;
    if (task->request->rules.take_flag) { /* the last proposal may not be the best one */
        p->proposed.finish_s += more_laps * p->proposed.finish_s / most(p->proposed.laps, 1);
        p->proposed.laps += more_laps;
    }
    p->worth = bl_refine_start(task, effort, &p->best);
    if (move_flag(task, p, &p->best.outcome, 1) && !bl_out_of_time(effort)) settle(task, effort, p, 1);
}

bl_worth bl_refine_proposals(const bl_task *task, bl_effort *effort, bl_draft *draft) {
    proposer *first = leader(task), *second = first == &priced ? &capped : &priced;
    int differs = in_time(&second->best) && second->best.stops != first->best.stops;
    refine_proposal(task, effort, first);
    if (differs) refine_proposal(task, effort, second);
    bl_copy_draft(draft, &leader(task)->best);
    return leader(task)->worth;
}
