/* Dynamic programming over the laps, for plans in which the order and the times of the stops matter.
 *
 * A car can always wait in its box, so of two ways to stop after the same laps, with the same number of
 * compulsory stops made, the earlier is never worse. */
#include <math.h>

#include "plan.h"

#define MOST_LABELS (1 << 18)

typedef struct {
    double ready_s;
    double level_s;    /* on arrival, at one pace */
    short laps;        /* of the stint that ends here */
    short made_before; /* the compulsory stops made before it; OPENING if it follows the current stint */
} label;

enum { OPENING = -1 };

static label labels[MOST_LABELS];

int bl_sweep_has_room(const bl_task *task) { return (task->most_laps + 1.0) * (task->limits.stops + 1) <= MOST_LABELS; }

static label *at(const bl_task *task, int laps, int made) {
    return &labels[clamp(made, 0, task->limits.stops) * (task->most_laps + 1) + laps];
}

static void reach(const bl_task *task, label *to, double ready_s, const bl_leg *leg, int laps, int made_before) {
    ready_s = bl_ready_s(task, ready_s, leg);
    if (ready_s < to->ready_s - ROUNDING) *to = (label){ready_s, 0, (short)laps, (short)made_before};
}

static void open_with_middle_stints(const bl_task *task) {
    int in_box = task->request->in_box;
    /* Longest first: those need no joint solve, and their labels spare most of the others one. */
    for (int first = task->longest[CURRENT]; first >= 0; first--)
        for (int laps = 1; laps <= task->longest[MIDDLE] && first + laps < task->most_laps; laps++) {
            label *to = at(task, first + laps, 2);
            double bound_s = bl_leg_s(&task->legs[CURRENT][first]) + bl_leg_s(&task->legs[MIDDLE][laps]);
            if (!in_box && bound_s >= least(to->ready_s - ROUNDING, task->flag_s)) continue;
            bl_leg legs[2];
            bl_opening(task, first, MIDDLE, laps, legs);
            reach(task, to, bl_leg_s(&legs[0]), &legs[1], laps, OPENING);
        }
}

static void add_middle_stints(const bl_task *task) {
    for (int done = 1; done < task->most_laps; done++) {
        double earliest_s = task->flag_s; /* with more stops made */
        int longest = clamp(task->most_laps - 1 - done, 0, task->longest[MIDDLE]);
        for (int made = task->limits.stops; made >= 0; made--) {
            double ready_s = at(task, done, made)->ready_s;
            if (ready_s >= earliest_s) continue;
            earliest_s = ready_s;
            label *to = at(task, done, made + 1);
            for (int laps = 1; laps <= longest; laps++) {
                const bl_leg *leg = &task->legs[MIDDLE][laps];
                if (ready_s + bl_leg_s(leg) < to[laps].ready_s) reach(task, &to[laps], ready_s, leg, laps, made);
            }
        }
    }
}

static void trace_back(const bl_task *task, int done, bl_draft *draft) {
    int *laps = draft->laps, stops = 0;
    for (int made = task->limits.stops; made != OPENING;) {
        const label *last = at(task, done, made);
        done -= laps[stops++] = last->laps;
        made = last->made_before;
    }
    laps[stops++] = done;
    for (int i = 0, j = stops - 1; i < j; i++, j--) {
        int later = laps[i];
        laps[i] = laps[j];
        laps[j] = later;
    }
    draft->stops = stops;
}

static void clear(const bl_task *task) {
    for (label *each = labels; each <= at(task, task->most_laps, task->limits.stops); each++)
        *each = (label){.ready_s = INFINITY};
}

int bl_sweep(const bl_task *task, bl_draft *draft) {
    int improved = 0;
    clear(task);
    open_with_middle_stints(task);
    add_middle_stints(task);
    for (int done = task->most_laps - 1; done >= 1; done--) {
        double ready_s = at(task, done, task->limits.stops)->ready_s;
        if (ready_s > task->flag_s || !bl_end_after(task, done, ready_s, &draft->outcome)) continue;
        trace_back(task, done, draft);
        improved = 1;
    }
    for (int first = task->longest[CURRENT]; first >= 0 && task->limits.stops <= 1; first--)
        if (bl_end_after_one_stop(task, first, &draft->outcome)) {
            draft->stops = improved = 1;
            draft->laps[0] = first;
        }
    return improved;
}

/* A stop with the battery at `level_s`, then each middle stint. Of two arrivals it keeps the better at the
 * pace's price of energy, which may now and then be the wrong one. */
static void carry_on(const bl_task *task, int done, int made, double ready_s, double level_s) {
    double stand_s = made == OPENING ? task->first_stand_s : task->stand_s, price = bl_gain(&task->base, task->pace);
    double clock_s = bl_clock_s(task, level_s), free_s = bl_charged_s(task, level_s, stand_s);
    label *to = at(task, done, made == OPENING ? 2 : made + 1);
    for (int laps = 1; laps <= task->longest[MIDDLE] && done + laps < task->most_laps; laps++) {
        const bl_leg *leg = &task->legs[MIDDLE][laps];
        double box_s = ready_s + most(leg->before_s - clock_s, stand_s) + leg->driving_s;
        label next = {bl_open_s(task, box_s, task->limits.margin_s) + task->maps->connect_s,
                      most(free_s - leg->used_s, task->maps->arrival_s), (short)laps, (short)made};
        if (next.ready_s - price * next.level_s < to[laps].ready_s - price * to[laps].level_s - ROUNDING)
            to[laps] = next;
    }
}

int bl_sweep_at_one_pace(const bl_task *task, bl_draft *draft) {
    int improved = 0;
    clear(task);
    for (int first = task->longest[CURRENT]; first >= 0; first--) {
        const bl_leg *leg = &task->legs[CURRENT][first];
        double ready_s = leg->driving_s + (task->request->in_box ? 0 : task->maps->connect_s);
        if (ready_s < task->flag_s) carry_on(task, first, OPENING, ready_s, task->available_s - leg->used_s);
    }
    for (int done = 1; done < task->most_laps; done++)
        for (int made = task->limits.stops; made >= 0; made--) {
            const label *from = at(task, done, made);
            if (from->ready_s < task->flag_s) carry_on(task, done, made, from->ready_s, from->level_s);
        }
    for (int done = task->most_laps - 1; done >= 1; done--) {
        const label *last = at(task, done, task->limits.stops);
        if (last->ready_s > task->flag_s ||
            !bl_end_at_one_pace(task, done, last->ready_s, last->level_s, &draft->outcome))
            continue;
        trace_back(task, done, draft);
        improved = 1;
    }
    return improved;
}
