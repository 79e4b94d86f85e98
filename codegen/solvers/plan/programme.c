#include "programme.h"

#include <stddef.h>

#include "ending.h"
#include "grid.h"
#include "rules.h"

#define MOST_STOPS 511   /* compulsory ones: with a lap for each, more would not fit into MOST_LABELS */
#define EDGE_HALVINGS 12 /* these bring a cell of the grid down to a hundredth of a second */

/* The earliest way to reach the box with at least a level of the grid, before any wait for the pit lane. */
typedef struct {
    const bl_label *from;
    int laps;
    bl_choice choice;
} cell;

typedef struct {
    const bl_task *task;
    bl_effort *effort;
    int counted; /* the stops that are told apart */
    int levels;  /* of the grid, that are in use */
} search;

static bl_grid grid;
static bl_labels labels;
static bl_leg legs[(MOST_STINT_LAPS + 1) * BL_CURVE_KNOTS]; /* [laps][level] */
static cell cells[(MOST_STOPS + 1) * BL_CURVE_KNOTS];       /* [made][level] */

int bl_programme_has_room(const bl_task *task) {
    return task->most_laps <= BL_MAX_LAPS && (task->most_laps + 1.0) * (task->limits.stops + 1) <= MOST_LABELS;
}

static void offer(search *s, bl_label label) {
    if (!bl_offer(s->task, &labels, label)) s->effort->out_of_time = 1;
}

static void offer_current_stint(search *s, int laps, const bl_curve *curve, bl_span allowed, double used_ect) {
    if (used_ect < allowed.low || used_ect > allowed.high) return;
    double start_ect = s->task->available_ect, box_s = bl_driving_s(curve, used_ect);
    offer(s, (bl_label){.box_s = box_s, start_ect, start_ect - used_ect, NULL, (short)laps, 1});
}

/* At the ends of what the rules allow, at levels of the grid, and at knots of the stint's own curve. */
static void offer_current_stints(search *s, int laps) {
    bl_curve curve;
    bl_span spans[MOST_SPANS];
    bl_stint_curve(s->task, CURRENT, laps, &curve);
    for (int count = bl_current_spans(s->task, laps, &curve, &NO_TERMS, spans); count-- > 0;) {
        bl_span span = spans[count];
        offer_current_stint(s, laps, &curve, span, span.high);
        for (int knot = curve.count - 1; knot >= 0 && s->levels > 1; knot -= grid.stride)
            offer_current_stint(s, laps, &curve, span, curve.used_ect[knot]);
        for (int level = 0; level < s->levels; level++)
            offer_current_stint(s, laps, &curve, span, s->task->available_ect - grid.level_ect[level]);
        offer_current_stint(s, laps, &curve, span, span.low);
    }
}

/* Adds a middle stint to labels that share `made`. A lower label has a worse bound, so the highest goes first. */
static void reach(const search *s, const bl_label *lowest, const bl_label *highest, int laps) {
    const bl_curve *curve = &grid.curves[laps];
    const bl_leg *leg = &legs[laps * grid.levels];
    cell *to = &cells[clamp(lowest->made + 1, 1, s->counted) * grid.levels];
    for (int level = 0; level < s->levels && leg->best.time_s < INFINITY; level++, leg++, to++)
        for (const bl_label *from = highest; from >= lowest; from--) {
            if (bl_leg_bound_s(leg, &from->ready) >= to->choice.time_s - ROUNDING) break;
            bl_choice choice = bl_drive_leg(leg, curve, &from->ready);
            if (choice.time_s < to->choice.time_s - ROUNDING) *to = (cell){from, laps, choice};
        }
}

static void fill_cells(const search *s, int done) {
    for (int i = grid.levels; i < (s->counted + 1) * grid.levels; i++) cells[i] = (cell){.choice.time_s = INFINITY};
    int hurried = s->effort->out_of_time, longest = clamp(hurried ? grid.usual : done, 0, grid.longest);
    for (int laps = 1; laps <= longest && laps <= done; laps = hurried && laps < longest ? longest : laps + 1) {
        const bl_label *lowest = &labels.at[labels.first[done - laps]];
        const bl_label *end = &labels.at[labels.first[done - laps + 1]];
        for (const bl_label *label = lowest; label < end; label++)
            if (label + 1 == end || label[1].made != label->made) {
                reach(s, lowest, label, laps);
                lowest = label + 1;
            }
    }
}

static void offer_middle_stint(search *s, const cell *way, double end_ect, int made) {
    double box_s = most(way->choice.time_s, bl_open_span(s->task, way->choice.time_s).low);
    double start_ect = way->choice.start_ect;
    end_ect = most(end_ect, start_ect - bl_flat_out_ect(&grid.curves[way->laps]));
    offer(s, (bl_label){.box_s = box_s, start_ect, end_ect, way->from, (short)way->laps, (short)made});
}

/* Between two levels of the grid: the stint that arrives with the most energy as the pit lane opens or closes. */
static void offer_at_the_edge(search *s, cell way, bl_span levels_ect, double edge_s, int made) {
    const bl_curve *curve = &grid.curves[way.laps];
    int found = 0;
    for (int i = 0; i < EDGE_HALVINGS && way.from; i++) {
        bl_leg leg = bl_leg_to(s->task, MIDDLE, curve, (levels_ect.low + levels_ect.high) / 2);
        bl_choice choice = bl_drive_leg(&leg, curve, &way.from->ready);
        *(choice.time_s <= edge_s ? &levels_ect.low : &levels_ect.high) = leg.end_ect;
        if (choice.time_s <= edge_s) way.choice = choice, found = 1;
    }
    if (found) offer_middle_stint(s, &way, levels_ect.low, made);
}

static void offer_middle_stints(search *s, int made) {
    const cell *way = &cells[made * grid.levels];
    for (int level = 0; level < s->levels && way->from; level++, way++) {
        offer_middle_stint(s, way, grid.level_ect[level], made);
        if (level + 1 == s->levels) return;
        bl_span open = bl_open_span(s->task, way->choice.time_s);
        int waits = way->choice.time_s < open.low;
        double edge_s = waits ? open.low : open.high;
        if (edge_s > s->task->flag_s || way[1].choice.time_s <= edge_s || !(waits || way[1].from)) continue;
        bl_span levels_ect = {grid.level_ect[level], grid.level_ect[level + 1]};
        offer_at_the_edge(s, way[0], levels_ect, edge_s, made);
        offer_at_the_edge(s, way[1], levels_ect, edge_s, made);
    }
}

void bl_fill_labels(const bl_task *task, bl_effort *effort) {
    bl_grid_prepare(task, &grid);
    search s = {task, effort, clamp(task->limits.stops, 1, MOST_STOPS), grid.levels};
    int longest_current = bl_longest_stint(task, task->available_ect + task->request->kinetic_s);
    labels.count = labels.first[0] = 0;
    for (int done = 0; done < task->most_laps; done++) {
        if (bl_out_of_time(effort)) s.levels = 1;
        for (int level = 0; level < s.levels && done >= 1 && done <= grid.longest; level++)
            legs[done * grid.levels + level] = bl_leg_to(task, MIDDLE, &grid.curves[done], grid.level_ect[level]);
        fill_cells(&s, done);
        for (int made = s.counted; made >= 1; made--) {
            if (made == 1 && done <= longest_current) offer_current_stints(&s, done);
            offer_middle_stints(&s, made);
            bl_keep_the_best(&labels, done);
        }
        labels.first[done + 1] = labels.count;
    }
}

int bl_end_programme(const bl_task *task, bl_draft *draft) {
    bl_best_ending(task, &labels, draft);
    return bl_drive(task, draft);
}

int bl_programme(const bl_task *task, bl_effort *effort, bl_draft *draft) {
    if (task->limits.stops > task->most_laps) return 0;
    bl_fill_labels(task, effort);
    return bl_end_programme(task, draft);
}
