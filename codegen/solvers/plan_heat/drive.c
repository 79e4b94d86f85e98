#include "drive.h"

#include <stddef.h>
#include <string.h>

#include "../plan/rules.h"
#include "box.h"
#include "crossing.h"

#define LAST (BL_PHASES - 1)
#define ALIKE 0.01 /* in seconds */
#define ALIKE_K 0.003
#define MOST_WAITS 4 /* a wait cools the car, which may then reach the pit lane early once more */

typedef struct {
    const bl_task *task;
    bl_phase *phase;
    double until_s;
    bl_driven driven;
} phase_drive;

typedef struct {
    const bl_task *task;
    bl_draft_stint *stint;
    double leave_s, start_c[BL_PARTS];
    double until_s;                 /* the time limit, for a last stint that ends there */
    bl_phase wanted[BL_PHASES];
    double floor_ect;
    bl_span driving_s;              /* that the rules allow */
} stint_drive;

static double phase_excess(void *context, double lap_ect) {
    phase_drive *d = context;
    d->phase->lap_ect = lap_ect;
    d->driven = bl_drive_phase(d->task, d->phase, d->until_s);
    double excess_k = -INFINITY;
    EACH_PART(d->task, part) excess_k = most(excess_k, most(d->driven.over_k[part], d->driven.derated_k[part]));
    return excess_k;
}

/* With `shift_ect` more on each lap than is wanted. */
static void drive_phases(stint_drive *d, double shift_ect) {
    const bl_task *task = d->task;
    bl_draft_stint *stint = d->stint;
    double slowest_ect = task->base.used_ect[0], laps = 0, laps_ect = 0;
    stint->end_ect = stint->start_ect;
    stint->ends_s = d->leave_s;
    memcpy(stint->end_c, d->start_c, sizeof stint->end_c);
    memcpy(stint->peak_c, d->start_c, sizeof stint->peak_c);
    for (int i = 0; i < BL_PHASES; i++) {
        bl_phase *phase = &stint->phases[i];
        *phase = d->wanted[i];
        phase->start_s = stint->ends_s;
        memcpy(phase->start_c, stint->end_c, sizeof phase->start_c);
        if (phase->laps == 0) continue;
        for (int next = LAST; next > i; next--)
            if (d->wanted[next].laps > 0) phase->next_ect = most(d->wanted[next].lap_ect + shift_ect, slowest_ect);
        phase_drive drive = {task, phase, d->until_s, .driven = {0}};
        double wanted_ect = least(most(phase->lap_ect + shift_ect, slowest_ect), task->base.used_ect[FLAT_OUT]);
        bl_crossing(phase_excess, &drive, wanted_ect, slowest_ect);
        laps += phase->laps = drive.driven.laps;
        laps_ect += phase->laps * phase->lap_ect;
        stint->end_ect -= drive.driven.used_ect;
        stint->ends_s += drive.driven.driving_s;
        EACH_PART(task, part) {
            stint->end_c[part] = drive.driven.end_c[part];
            stint->peak_c[part] = most(stint->peak_c[part], drive.driven.peak_c[part]);
        }
    }
    stint->laps = laps;
    stint->lap_ect = laps > 0 ? laps_ect / laps : stint->phases[LAST].lap_ect;
    stint->driving_s = stint->ends_s - d->leave_s;
}

static double lacking_ect(const stint_drive *d) {
    return most(d->floor_ect, d->stint->start_ect - d->stint->terms.most_ect) - d->stint->end_ect;
}

static double too_quick(void *context, double shift_ect) {
    stint_drive *d = context;
    drive_phases(d, shift_ect);
    return most(lacking_ect(d), d->driving_s.low - d->stint->driving_s);
}

static double too_slow(void *context, double shift_ect) {
    stint_drive *d = context;
    drive_phases(d, shift_ect);
    return d->stint->driving_s - d->driving_s.high;
}

/* Changes the pace of all phases alike, as little as the energy and the rules need. Returns 0 if none will do. */
static int drive_stint(stint_drive *d) {
    double range_ect = d->task->base.used_ect[FLAT_OUT] - d->task->base.used_ect[0];
    double shift_ect = bl_crossing(too_quick, d, 0, -range_ect);
    if (d->stint->driving_s > d->driving_s.high + ROUNDING) bl_crossing(too_slow, d, shift_ect, range_ect);
    double driving_s = d->stint->driving_s;
    return lacking_ect(d) <= NEAR && driving_s >= d->driving_s.low - NEAR && driving_s <= d->driving_s.high + NEAR;
}

/* The last phase takes any change in the stint's laps, and keeps one for the in-lap. */
static stint_drive stint_drive_of(const bl_task *task, bl_stint_kind kind, bl_draft_stint *stint) {
    int stops = kind == CURRENT || kind == MIDDLE, from_box = kind == MIDDLE || kind == FINAL;
    stint_drive d = {task, stint, .until_s = INFINITY, .floor_ect = stops ? task->empty_ect : 0,
                     .driving_s = {stint->terms.driving_s.low, bl_longest_within_s(task, kind, &stint->terms)}};
    double left = most(stint->laps, 0);
    for (int i = 0; i < BL_PHASES; i++) {
        double laps = i == LAST ? left : most(least(floor(stint->phases[i].laps), floor(left - 0.5)), 0);
        d.wanted[i] = bl_phase_of(stint, laps, stint->phases[i].lap_ect);
        d.wanted[i].from_box = from_box && (laps > 0 || i == LAST);
        from_box &= laps == 0;
        left -= laps;
    }
    if (stops) d.wanted[LAST].to_box = kind == CURRENT ? &task->to_box_now : &task->to_box;
    EACH_PART(task, part) d.start_c[part] = task->parts[part].start_c;
    return d;
}

static void make_stop(stint_drive *d, double wanted_ect, double least_s, double slowness) {
    bl_draft_stint *stint = d->stint;
    bl_stop wanted = {.charge_s = least_s, .leave_ect = wanted_ect, .slowness = slowness};
    stint->before = bl_make_stop(d->task, stint - 1, &stint->box, wanted, d->wanted, d->start_c);
    stint->start_ect = stint->before.leave_ect;
    d->leave_s = stint[-1].ends_s + stint->before.connect_s + stint->before.charge_s;
}

/* In the span of time that the rules allow and that is nearest to the proposal. */
static int drive_current(stint_drive *d) {
    const bl_task *task = d->task;
    bl_curve curve;
    bl_span spans[MOST_SPANS];
    d->stint->start_ect = task->available_ect;
    bl_crew_curve(task, CURRENT, d->stint->laps, &d->stint->terms, &curve);
    int count = bl_current_spans(task, (int)d->stint->laps, &curve, &d->stint->terms, spans);
    drive_phases(d, 0);
    if (d->stint->laps == 0) return count > 0;
    double wanted_s = d->stint->driving_s, nearest_s = INFINITY;
    for (int i = 0; i < count; i++) {
        bl_span span = {bl_driving_s(&curve, spans[i].high), bl_driving_s(&curve, spans[i].low)};
        double off_s = most(span.low - wanted_s, wanted_s - span.high);
        if (off_s < nearest_s) nearest_s = off_s, d->driving_s = span;
    }
    return count > 0 && drive_stint(d);
}

/* The car waits in its box rather than meet a closed pit lane. */
static int drive_middle(stint_drive *d, double slowness) {
    bl_draft_stint *stint = d->stint;
    double wanted_ect = stint->start_ect, least_s = stint->before.charge_s;
    for (int waits = 0; waits < MOST_WAITS && stint->laps >= 1; waits++) {
        make_stop(d, wanted_ect, least_s, slowness);
        if (!drive_stint(d)) return 0;
        double due_s = most(stint->ends_s, stint->terms.ends_s.low);
        double wait_s = most(bl_open_span(d->task, due_s).low, due_s) - stint->ends_s;
        if (wait_s <= 0 || wait_s == INFINITY) return wait_s <= 0 && due_s <= stint->terms.ends_s.high;
        least_s = stint->before.charge_s + 1.01 * wait_s + NEAR;
    }
    return 0;
}

int bl_drive_hot_to_the_box(const bl_task *task, bl_stint_kind kind, bl_draft_stint *stint, double slowness) {
    stint_drive d = stint_drive_of(task, kind, stint);
    return kind == CURRENT ? drive_current(&d) : drive_middle(&d, slowness);
}

/* At a time limit it takes as many laps as it can: until then, or until the slowest laps have used all energy. */
static int drive_to_the_limit(stint_drive *d) {
    d->until_s = least(d->task->flag_s, d->leave_s + d->driving_s.high);
    d->driving_s = (bl_span){0, INFINITY};
    d->wanted[LAST].laps = INFINITY;
    if (drive_stint(d)) return 1;
    d->until_s -= lacking_ect(d) * d->task->base.time_s[0] / d->task->base.used_ect[0];
    return drive_stint(d);
}

bl_outcome bl_drive_hot_to_the_finish(const bl_task *task, bl_run_up before, bl_draft_stint *final, double slowness) {
    int take_flag = task->request->rules.take_flag;
    stint_drive d = stint_drive_of(task, before.stops ? FINAL : NO_STOP, final);
    /* Waiting for the flag may not make the final stint too long. */
    double earliest_s = before.laps + final->laps < task->laps_left ? task->flag_s - d.driving_s.high : 0;
    if (before.stops) {
        double wait_s = earliest_s - before.box_s - final->box.fixed_s;
        make_stop(&d, final->start_ect, most(final->before.charge_s, wait_s), slowness);
    } else if (earliest_s > 0) {
        return (bl_outcome){0};
    } else {
        final->start_ect = most(task->available_ect, 0);
    }
    before.leave_s = d.leave_s;
    d.driving_s.low = bl_shortest_final_s(task, &before, &final->terms, final->laps);
    int found = take_flag ? final->laps >= 1 && drive_stint(&d) : drive_to_the_limit(&d);
    bl_outcome outcome = {found, before.laps + final->laps, final->ends_s, .final_laps = final->laps,
                          .used_ect = final->start_ect - final->end_ect, .lap_ect = final->phases[LAST].lap_ect};
    bl_set_crew_s(task, &final->terms, &outcome);
    if (take_flag)
        outcome.late = !bl_takes_the_flag(task, &before, &outcome);
    else if (final->laps == 0 && !bl_last_chance(task, &before))
        outcome.late = 1, outcome.laps -= (final->ends_s - task->flag_s) / bl_lap_s(task, outcome.lap_ect);
    return outcome;
}

static int same_proposal(const bl_draft_stint *one, const bl_draft_stint *other) {
    double off = fabs(one->start_ect - other->start_ect) + fabs(one->before.charge_s - other->before.charge_s);
    for (int i = 0; i < BL_PHASES; i++)
        off += fabs(one->phases[i].laps - other->phases[i].laps) +
               fabs(one->phases[i].lap_ect - other->phases[i].lap_ect);
    return one->laps == other->laps && off < ALIKE;
}

/* Most stints of a long race start as the one before did. If the time of day does not matter, they go the same way. */
static int repeat_the_last(const bl_task *task, bl_draft_stint *stint) {
    const bl_draft_stint *last = stint - 1;
    double later_s = last->ends_s - last[-1].ends_s, ends_s = last->ends_s + later_s;
    if (fabs(last->end_ect - last[-1].end_ect) > ALIKE || bl_open_span(task, ends_s).low > ends_s) return 0;
    EACH_PART(task, part) {
        const bl_task_part *limits = &task->parts[part];
        if (fabs(last->end_c[part] - last[-1].end_c[part]) > ALIKE_K) return 0;
        if (bl_ceiling_c(task, limits, last->ends_s) < limits->limit_c) return 0;
    }
    *stint = *last;
    stint->ends_s = ends_s;
    for (int i = 0; i < BL_PHASES; i++) stint->phases[i].start_s += later_s;
    return 1;
}

int bl_drive_hot(const bl_task *task, bl_draft *draft, double slowness) {
    bl_draft_stint last_driven = {0}; /* as it was proposed */
    draft->outcome = (bl_outcome){0};
    for (int i = 0; i < draft->stops; i++) {
        bl_draft_stint *stint = &draft->stints[i];
        if (i > 2 && same_proposal(stint, &last_driven) && repeat_the_last(task, stint)) continue;
        last_driven = *stint;
        bl_set_plain_terms(task, draft, i);
        if (!bl_drive_hot_to_the_box(task, bl_kind_of(draft, i), stint, slowness)) return 0;
    }
    bl_set_plain_terms(task, draft, draft->stops);
    draft->outcome = bl_drive_hot_to_the_finish(task, bl_run_up_of(draft), &draft->stints[draft->stops], slowness);
    return draft->outcome.found;
}

/* The slowest laps that bring the car under its limits; none if it is under them. */
static int laps_to_cool(const bl_task *task, double most_laps) {
    bl_phase phase = {0};
    phase_drive d = {task, &phase, INFINITY, .driven = {0}};
    EACH_PART(task, part) phase.start_c[part] = task->parts[part].start_c;
    while (phase.laps < most_laps && phase_excess(&d, task->base.used_ect[0]) > 0) phase.laps++;
    return (int)phase.laps;
}

/* The first phase from the line is the coming lap alone. For a car over a limit it is the laps that cool it. */
void bl_split_stint(const bl_task *task, bl_draft_stint *stint, int index, double rate_1ps) {
    int cooling = index == (task->request->in_box != 0) ? laps_to_cool(task, stint->laps) : 0;
    int first = bl_first_phase(index);
    for (int i = 0; i < BL_PHASES; i++) stint->phases[i] = (bl_phase){.lap_ect = stint->lap_ect};
    double lead = most(cooling, index == 0);
    if (lead > 0) stint->phases[first++].laps = lead;
    double rate_per_lap = most(rate_1ps * bl_lap_s(task, stint->lap_ect) / 2, ROUNDING);
    double done = 0, whole = -expm1(-rate_per_lap * most(stint->laps - lead, 0));
    for (int i = first; i < LAST; i++) {
        double until = -log1p(-whole * (i + 1 - first) / (BL_PHASES - first)) / rate_per_lap;
        done += stint->phases[i].laps = most(round(until) - done, 1);
    }
    stint->before.charge_s = 0;
}

void bl_split_stints(const bl_task *task, bl_draft *draft, double rate_1ps) {
    for (int index = 0; index <= draft->stops; index++) bl_split_stint(task, &draft->stints[index], index, rate_1ps);
}
