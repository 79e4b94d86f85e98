#include "beam.h"

#include <string.h>

#include "../plan_heat/drive.h"

#define TIED_S 1e-4 /* plans this near differ only in who of two like drivers drives */

void bl_offer_stint(bl_beam *beam, const bl_stint_offer *offer) {
    bl_stint_offer *offers = beam->offers;
    int place = 0, full = beam->offered == beam->room;
    if (full && offer->cost_s >= offers[beam->offered - 1].cost_s) {
        beam->dropped_s = least(beam->dropped_s, offer->cost_s);
        return;
    }
    while (place < beam->offered && offers[place].key != offer->key) place++;
    if (place < beam->offered && offers[place].cost_s <= offer->cost_s) return;
    if (place == beam->room) beam->dropped_s = least(beam->dropped_s, offers[--place].cost_s);
    if (place == beam->offered) beam->offered++;
    for (; place > 0 && offers[place - 1].cost_s > offer->cost_s; place--) offers[place] = offers[place - 1];
    offers[place] = *offer;
}

int bl_may_be_finalist(const bl_beam *beam, const bl_outcome *outcome) {
    const bl_finalists *timely = &beam->timely, *list = outcome->late ? &beam->late : timely;
    if (outcome->late && beam->finalists == 1) return 0;
    if (outcome->late && timely->count && outcome->laps <= timely->at[0].outcome.laps) return 0;
    if (!outcome->late && timely->count && bl_lead_s(beam->task, outcome, &timely->at[0].outcome) == -INFINITY)
        return 0;
    return list->count < beam->finalists || bl_lead_s(beam->task, outcome, &list->at[list->count - 1].outcome) > 0;
}

static int same_choice(const bl_draft_stint *one, const bl_draft_stint *other) {
    return one->laps == other->laps && one->driver == other->driver && one->work.tyres == other->work.tyres &&
           one->work.swap == other->work.swap && one->to_the_change == other->to_the_change;
}

/* The cone program would bring two plans that differ only in their levels to the same. */
static int same_schedule(const bl_finalist *one, const bl_finalist *other) {
    const bl_node *a = one->last, *b = other->last;
    bl_draft_stint final = one->final;
    final.laps = other->final.laps; /* at a time limit they follow from the levels */
    while (a && b && same_choice(&a->stint, &b->stint)) a = a->parent, b = b->parent;
    return !a && !b && same_choice(&final, &other->final) && floor(one->final.laps) == floor(other->final.laps);
}

void bl_offer_finalist(bl_beam *beam, const bl_finalist *finalist) {
    bl_finalists *list = finalist->outcome.late ? &beam->late : &beam->timely;
    if (!bl_may_be_finalist(beam, &finalist->outcome)) return;
    int place = 0, replaced = 0;
    for (; place < list->count; place++) {
        double lead_s = bl_lead_s(beam->task, &finalist->outcome, &list->at[place].outcome);
        if (lead_s > TIED_S) break;
        if (lead_s > -TIED_S || same_schedule(finalist, &list->at[place])) return;
    }
    for (replaced = place; replaced < list->count && !same_schedule(finalist, &list->at[replaced]);) replaced++;
    if (replaced >= beam->finalists && replaced == list->count) replaced--;
    if (place > replaced) return;
    if (replaced == list->count) list->count++;
    memmove(&list->at[place + 1], &list->at[place], (replaced - place) * sizeof *list->at);
    list->at[place] = *finalist;
}

double bl_cost_of_s(const bl_beam *beam, const bl_outcome *outcome) {
    double ends_s = outcome->finish_s + outcome->wait_s;
    if (outcome->laps < beam->task->laps_left) ends_s = most(ends_s, beam->task->flag_s);
    return ends_s - outcome->laps * beam->outlook.lap_s;
}

bl_tally bl_set_out(const bl_beam *beam, const bl_move *move, bl_draft_stint pair[2]) {
    if (move->from) pair[0] = move->from->stint;
    pair[1] = (bl_draft_stint){move->laps,    move->start_ect,    move->end_ect,
                               move->lap_ect, .work = move->work, .to_the_change = move->to_the_change};
    if (beam->task->hot)
        bl_split_stint(beam->task, &pair[1], move->from ? move->from->tally.stops + 1 : 0, beam->rate_1ps);
    return move->from ? move->from->tally : bl_first_tally(beam->task);
}

void bl_draft_of(const bl_finalist *finalist, bl_draft *draft) {
    draft->outcome = finalist->outcome;
    draft->stops = finalist->last ? finalist->last->tally.stops + 1 : 0;
    bl_draft_stint *stint = &draft->stints[draft->stops];
    *stint = finalist->final;
    for (const bl_node *node = finalist->last; node; node = node->parent) *--stint = node->stint;
}
