#include "rows.h"

#include "../plan/local.h"
#include "ledger.h"

#define TIME_REACH 0.2 /* of a lap's time: about what a lap's energy changes a stint by */

typedef struct {
    const bl_task *task;
    const bl_draft *draft;
    int first, count;
    bl_row *rows;
    double looseness[ROWS];
} collection;

static int in_window(const collection *c, int stint) { return stint >= c->first && stint < c->first + WINDOW; }

static void offer(collection *c, bl_row row, double room, int of_time) {
    double weight = 0;
    for (int i = 0; i < WINDOW; i++) weight += fabs(row.driving[i]) + fabs(row.used[i]);
    for (int i = 0; i < WINDOW - 1; i++) weight += fabs(row.stop[i]) + fabs(row.leave[i]);
    double lap_ect = c->draft->stints[c->first + 1].lap_ect;
    double looseness = room / (of_time ? TIME_REACH * bl_lap_s(c->task, lap_ect) : lap_ect);
    if (weight == 0 || !(looseness < WIDE_LAPS * WINDOW)) return;
    int place = c->count;
    if (place == ROWS) {
        place = 0;
        for (int i = 1; i < ROWS; i++) place = c->looseness[i] > c->looseness[place] ? i : place;
        if (c->looseness[place] <= looseness) return;
    } else {
        c->count++;
    }
    row.room = most(room, 0);
    c->rows[place] = row;
    c->looseness[place] = looseness;
}

static double used_ect(const bl_draft_stint *stint) { return stint->start_ect - stint->end_ect; }

static void offer_energies(collection *c, const bl_ledger *ledger) {
    bl_row race = {0};
    double race_room_ect = bl_race_room_ect(c->task, ledger);
    for (int i = 0; i <= c->draft->stops; i++) {
        const bl_draft_stint *stint = &c->draft->stints[i];
        race_room_ect -= used_ect(stint);
        if (!in_window(c, i) || stint->laps == 0) continue;
        bl_row own = {0};
        own.used[i - c->first] = race.used[i - c->first] = 1;
        offer(c, own, bl_stint_limit_ect(c->task) - (i == 0) * ledger->stint_used_s - used_ect(stint), 0);
    }
    offer(c, race, race_room_ect, 0);
}

/* A final stint that lasts until the flag gives its driver what time the others leave. */
static void offer_driver(collection *c, const bl_ledger *ledger, int driver) {
    const bl_draft *draft = c->draft;
    bl_row more = {0}, less = {0}, spell = {0};
    double driven_s = 0, spell_s = ledger->driver == driver ? ledger->spell_s : 0;
    for (int i = 0; i <= draft->stops; i++) {
        const bl_draft_stint *stint = &draft->stints[i];
        if (stint->driver != driver) continue;
        driven_s += stint->driving_s;
        spell_s += stint->driving_s;
        if (in_window(c, i) && stint->laps > 0) {
            more.driving[i - c->first] = spell.driving[i - c->first] = 1;
            less.driving[i - c->first] = -1;
        }
        if (i < draft->stops && stint[1].driver == driver) continue;
        offer(c, spell, bl_spell_s(c->task, driver) - spell_s - CLOSING_S, 1);
        spell = (bl_row){0};
        spell_s = 0;
    }
    offer(c, more, bl_allowed_s(c->task, ledger, driver) - driven_s - CLOSING_S, 1);
    double owed_s = bl_owed_s(c->task, ledger, driver);
    if (owed_s > 0) offer(c, less, driven_s - owed_s, 1);
}

/* Adds the change in the time from the end of one stint, or from the start of the next, to the start of a later one. */
static void add_time(const collection *c, bl_row *row, int after, int with_its_stop, int until, double weight) {
    for (int i = after; i < until; i++) {
        if (i > after && in_window(c, i)) row->driving[i - c->first] += weight;
        if ((i > after || with_its_stop) && in_window(c, i) && in_window(c, i + 1)) row->stop[i - c->first] += weight;
    }
}

static double leave_s(const bl_draft_stint *stint) { return stint->ends_s - stint->driving_s; }

static void offer_rest(collection *c, const bl_ledger *ledger, int index) {
    const bl_draft_stint *stints = c->draft->stints;
    int driver = stints[index].driver, before = index - 1;
    while (before >= 0 && stints[before].driver != driver) before--;
    double rested_s = ledger->rested_s[driver], rest_s = bl_series_of(c->task)->driver[driver].min_rest_s;
    if (before >= 0) rested_s = stints[before].ends_s + rest_s;
    bl_row row = {0};
    add_time(c, &row, before, 1, index, -1);
    if (rested_s > 0 && rest_s > 0) offer(c, row, leave_s(&stints[index]) - rested_s, 1);
}

/* A pack holds what it came out with, and what the garage has added since. */
static void offer_pack(collection *c, const bl_ledger *ledger, int index) {
    const bl_task *task = c->task;
    const bl_draft_stint *stints = c->draft->stints, *stint = &stints[index];
    int out = index - 1;
    while (out > 0 && !(stints[out].box.swaps && stints[out].box.spare == stint->box.spare)) out--;
    bl_spare spare =
        out ? (bl_spare){stints[out - 1].end_ect, leave_s(&stints[out]), 0} : ledger->spares[stint->box.spare];
    double taper = bl_taper(task, knot_below(task->level_ect, BL_CURVE_KNOTS - 1, stint->start_ect));
    double ready_s = spare.since_s + bl_clock_s(task, stint->start_ect) - bl_clock_s(task, spare.level_s);
    bl_row row = {0};
    row.leave[index - 1 - c->first] = taper;
    if (out && in_window(c, out - 1))
        row.arrive[out - 1 - c->first] =
            -bl_taper(task, knot_below(task->level_ect, BL_CURVE_KNOTS - 1, spare.level_s));
    add_time(c, &row, out - 1, 0, index, -1);
    offer(c, row, leave_s(stint) - ready_s, 1);
}

static void offer_stop(collection *c, const bl_ledger *ledger, int index) {
    const bl_draft_stint *stint = &c->draft->stints[index];
    bl_row added = {0};
    added.leave[index - 1 - c->first] = 1;
    added.arrive[index - 1 - c->first] = -1;
    int idles = stint->box.idle_s > 0 && stint->before.charge_s <= stint->box.idle_s;
    offer(c, added, idles ? 0 : stint->box.most_added_ect - (stint->start_ect - stint[-1].end_ect), 0);
    if (stint->work.changes_driver) offer_rest(c, ledger, index);
    if (stint->box.swaps && stint->box.spare >= 0) offer_pack(c, ledger, index);
}

int bl_tightest_rows(const bl_task *task, const bl_draft *draft, int first, bl_row rows[ROWS]) {
    collection c = {task, draft, first, .rows = rows};
    bl_ledger ledger = bl_first_tally(task).ledger;
    for (int i = first + 1; i <= draft->stops && in_window(&c, i); i++) offer_stop(&c, &ledger, i);
    offer_energies(&c, &ledger);
    for (int driver = 0; driver < bl_series_of(task)->drivers; driver++) offer_driver(&c, &ledger, driver);
    return c.count;
}
