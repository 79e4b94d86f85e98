#include "search.h"

#include <stddef.h>

#include "drive.h"
#include "endings.h"
#include "moves.h"

#define MOST_NODES (BL_MAX_LAPS + 2)
#define SHORT_RACE_OFFERS 8000 /* in all, which sets the width */
#define HOT_FINALISTS 2        /* with heat a solve is dear */
#define FEW_LAPS 13
#define NEAR_STOPS 3
#define NEAR_WIDTH 6
#define FAR_WIDTH 2
#define SECOND_TRY 5 /* times as wide */

static bl_node nodes[MOST_NODES];

typedef struct {
    bl_beam *beam;
    bl_effort *effort;
    int is_short, second_try;
    int first, count; /* the nodes of the last stop are from `first` up to `count` */
} search;

static int reach_of(const search *s, const bl_node *node) {
    if (s->effort->out_of_time) return 0;
    if (s->is_short || (s->second_try && node->rest.stints <= LONG_RACE)) return MOST_STINT_LAPS;
    return (node->tally.stops < NEAR_STOPS || node->rest.stints <= LONG_RACE) + s->second_try;
}

static int width_of(const search *s, const bl_rest *rest, int stops) {
    const bl_task *task = s->beam->maps;
    const bl_series *series = bl_series_of(task);
    double width = stops < NEAR_STOPS || rest->stints <= LONG_RACE ? NEAR_WIDTH : FAR_WIDTH;
    if (s->is_short) {
        double lengths = least(bl_longest_stint(task, task->full_ect), s->beam->outlook.laps);
        double choices = 2 * most(series->drivers, 1) * (1 + (series->wear_s > 0)) * most(lengths, 1);
        double offers = SHORT_RACE_OFFERS * (s->beam->task->hot ? 0.25 : s->beam->thorough ? 3 : 1);
        width = most(offers / choices / most(stops + rest->stints - 2, 1), width);
    }
    width = least(s->second_try ? SECOND_TRY * width : width, (MOST_NODES - s->count) / (rest->stints + 1.0));
    return s->effort->out_of_time ? 1 : clamp((int)width, 1, MOST_WIDTH);
}

static void make_room(search *s, const bl_rest *rest, int stops) {
    s->beam->offered = 0;
    s->beam->room = 2 * width_of(s, rest, stops); /* with heat, an offer may not stand when it is driven */
}

static void drive_offers(search *s) {
    bl_beam *beam = s->beam;
    s->first = s->count;
    for (const bl_stint_offer *offer = beam->offers; offer < beam->offers + beam->offered; offer++) {
        if (s->count - s->first == beam->room / 2 || s->count == MOST_NODES) {
            beam->dropped_s = least(beam->dropped_s, offer->cost_s);
            return;
        }
        const bl_node *from = offer->move.from;
        bl_draft_stint pair[2];
        bl_tally tally = bl_set_out(beam, &offer->move, pair);
        if (!bl_drive_series_stint(beam->task, &tally, from ? MIDDLE : CURRENT, &pair[1], 0, beam->slowness)) continue;
        int jobs = (from ? from->jobs : 0) + offer->move.work.changes_driver + offer->move.work.tyres;
        nodes[s->count++] = (bl_node){from, tally, pair[1], offer->rest, offer->cost_s, offer->turns, jobs};
    }
}

static void expand(search *s, const bl_node *node, int any_ending) {
    bl_departure departures[MOST_DEPARTURES];
    int count = bl_departures(s->beam, node, departures);
    for (const bl_departure *each = departures; each < departures + count; each++) {
        bl_offer_endings(s->beam, each, any_ending);
        if (node && each->tally.stops < s->beam->task->limits.most_stops)
            bl_offer_middle_stints(s->beam, each, reach_of(s, node));
    }
}

/* With nothing to do in the box, a stop only loses time. */
static int may_stop(const bl_task *task) {
    const bl_series *series = bl_series_of(task);
    return task->request->in_box || (task->limits.most_stops > 0 &&
                                     (task->request->rules.charging != BL_CHARGE_NONE || series->drivers ||
                                      series->wear_s > 0 || task->limits.stops > 0 || series->max_stint_charge_s > 0 ||
                                      task->limits.stint_s < INFINITY || task->limits.latest_stop <= BL_MAX_LAPS));
}

/* With `laps`, it aims at so many in place of those that it expects. It adds to the finalists. */
static void run(search *s, double laps) {
    bl_beam *beam = s->beam;
    bl_outlook *outlook = &beam->outlook;
    bl_rest rest = bl_prepare_outlook(beam->maps, outlook, laps);
    s->is_short = rest.stints <= LONG_RACE + 1;
    beam->thorough = s->is_short && outlook->laps <= FEW_LAPS && !beam->task->hot;
    beam->finalists = !s->is_short ? 1 : beam->task->hot ? HOT_FINALISTS : beam->thorough ? FINALISTS : FINALISTS / 2;
    beam->dropped_s = INFINITY;
    make_room(s, &rest, 0);
    if (!beam->task->request->in_box) expand(s, NULL, 1);
    if (may_stop(beam->task)) bl_offer_current_stints(beam, &rest);
    for (drive_offers(s); s->first < s->count; drive_offers(s)) {
        const bl_node *best = &nodes[s->first];
        bl_out_of_time(s->effort);
        if (!s->is_short) bl_expect_laps(outlook, best->cost_s + outlook->laps * outlook->lap_s);
        make_room(s, &best->rest, best->tally.stops + 1);
        for (const bl_node *node = best; node < nodes + s->count; node++) expand(s, node, s->second_try || s->is_short);
    }
}

static int reaches_the_flag(const bl_beam *beam) {
    const bl_task *task = beam->task;
    const bl_outcome *best = &beam->timely.at[0].outcome;
    return beam->timely.count &&
           (best->laps >= task->laps_left || best->finish_s + best->wait_s + task->base.time_s[0] >= task->flag_s);
}

/* The paces that a search tries are those for the laps that it aims at. In a short race a lap more or less changes
 * them much, so it runs again if the best plan has other laps, or leaves time for one more. */
static double other_laps(const search *s) {
    const bl_task *task = s->beam->task;
    const bl_outcome *best = &s->beam->timely.at[0].outcome;
    if (!s->is_short || !task->request->rules.take_flag || !s->beam->timely.count) return 0;
    if (best->laps != s->beam->outlook.laps) return best->laps;
    return best->laps < task->laps_left && best->finish_s < task->flag_s ? best->laps + 1 : 0;
}

int bl_search_series(bl_beam *beam, bl_effort *effort) {
    search s = {.beam = beam, .effort = effort};
    bl_forget_curves();
    beam->timely.count = beam->late.count = 0;
    run(&s, 0);
    s.second_try = !reaches_the_flag(beam) && (beam->dropped_s < INFINITY || beam->timely.count == 0);
    if (s.second_try) run(&s, 0);
    if (other_laps(&s) && !bl_out_of_time(effort)) run(&s, other_laps(&s));
    return beam->timely.count > 0;
}
