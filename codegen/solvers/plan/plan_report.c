/* Writes a plan out, with the battery's real level at each stop. */
#include <math.h>

#include "plan.h"

#define NUDGE_S 1e-4 /* of energy, to find its price */

static void put(const bl_task *task, const bl_report *report, int index, double laps, double charge_s, double end_s,
                double leave_s) {
    const bl_corrections *by = &task->request->corrections;
    if (index < report->room)
        report->stints[index] =
            (bl_stint){laps, charge_s, end_s * by->energy + by->reserve_s, leave_s * by->energy + by->reserve_s};
}

static void without_stop(const bl_task *task, double laps, const bl_report *report) {
    const bl_lap_map *map = &task->base;
    double budget_s = laps > 0 ? least(task->available_s / laps, map->charge_s[LAST]) : map->charge_s[0];
    int piece = 0;
    while (piece < LAST && map->charge_s[piece + 1] <= budget_s) piece++;
    report->plan->base_charge_s = budget_s;
    report->plan->price = bl_gain(map, piece);
    double end_s = task->available_s - laps * budget_s;
    put(task, report, 0, laps, 0, end_s, end_s);
}

static double laps_of(const bl_draft *draft, int stint) {
    return stint < draft->stops ? draft->laps[stint] : draft->outcome.final_laps;
}

static double opening_s(const bl_task *task, const bl_draft *draft, bl_leg legs[2]) {
    return bl_opening_afresh(task, draft->laps[0], draft->stops > 1 ? MIDDLE : FINAL, laps_of(draft, 1), legs);
}

static void with_stops(bl_task *task, const bl_draft *draft, const bl_report *report) {
    const bl_request *request = task->request;
    bl_plan *plan = report->plan;
    bl_leg legs[2];
    double level_s = task->available_s;
    task->available_s += NUDGE_S;
    double richer_s = opening_s(task, draft, legs);
    task->available_s = level_s;
    plan->price = most(opening_s(task, draft, legs) - richer_s, 0) / NUDGE_S;
    if (task->pace != ANY_PACE) plan->price = bl_gain(&task->base, task->pace);
    plan->counts = (bl_counts){draft->laps[0], draft->stops - 1, 0};
    plan->base_charge_s = legs[request->in_box != 0].budget_s;
    if (!request->in_box)
        plan->in_charge_s =
            legs[0].used_s + request->kinetic_s - (draft->laps[0] - 1) * legs[0].budget_s + task->maps->arrival_s;

    double box_s = legs[0].driving_s, planned_s = level_s; /* the level, but for what a wait adds */
    for (int i = 0; i < draft->stops; i++) {
        int last = i + 1 == draft->stops;
        if (i > 0) {
            plan->counts.middle_laps += draft->laps[i];
            legs[0] = legs[1];
            legs[1] = last ? bl_later_leg(task, FINAL, laps_of(draft, i + 1)) : task->legs[MIDDLE][draft->laps[i + 1]];
        }
        double plugged_s = box_s + (i == 0 && request->in_box ? 0 : task->maps->connect_s);
        double soonest_s = box_s + legs[0].after_s + legs[1].before_s;
        if (task->pace != ANY_PACE) {
            planned_s -= legs[0].used_s;
            soonest_s = plugged_s +
                        most(legs[1].before_s - bl_clock_s(task, planned_s), i ? task->stand_s : task->first_stand_s);
            planned_s = bl_charged_s(task, planned_s, soonest_s - plugged_s);
        }
        /* It waits here if the next stint would end at a closed pit lane, or overrun by waiting for the flag. */
        double leave_s = soonest_s;
        if (!last)
            leave_s = bl_open_s(task, leave_s + legs[1].driving_s, task->limits.margin_s) - legs[1].driving_s;
        else if (draft->outcome.laps < task->laps_left)
            leave_s = most(leave_s, task->flag_s - (task->limits.stint_s - task->limits.margin_s));
        if (last) plan->finish_s += leave_s - soonest_s;
        double charge_s = most(leave_s - plugged_s, 0), end_s = level_s - legs[0].used_s;
        level_s = bl_charged_s(task, end_s, charge_s);
        put(task, report, i, draft->laps[i], charge_s, end_s, level_s);
        box_s = leave_s + legs[1].driving_s;
    }
    put(task, report, draft->stops, plan->final_laps, 0, level_s - legs[1].used_s, level_s - legs[1].used_s);
}

void bl_report_draft(bl_task *task, const bl_draft *draft, const bl_report *report) {
    *report->plan = (bl_plan){.laps = bl_distance(task, &draft->outcome),
                              .finish_s = draft->outcome.finish_s,
                              .stops = draft->stops,
                              .final_laps = draft->outcome.final_laps};
    if (draft->stops)
        with_stops(task, draft, report);
    else
        without_stop(task, draft->outcome.laps, report);
    report->plan->price /= task->request->corrections.energy;
}

/* The slowest in-lap. From the box, it follows a full charge. */
void bl_report_way_home(const bl_task *task, const bl_report *report) {
    const bl_request *request = task->request;
    int in_box = request->in_box != 0;
    double level_s = task->available_s, start_s = 0, lap_s = task->in.time_s[0];
    if (in_box) {
        start_s = most(task->full_clock_s - bl_clock_s(task, level_s), task->first_stand_s);
        put(task, report, 0, 0, start_s, level_s, task->full_s);
        level_s = task->full_s;
    }
    level_s += request->kinetic_s - task->in.charge_s[0];
    put(task, report, in_box, 1, 0, level_s, level_s);
    put(task, report, in_box + 1, 0, 0, level_s, level_s);
    *report->plan = (bl_plan){.laps = least(most(request->time_left_s - start_s, 0) / lap_s, 1),
                              .finish_s = start_s + lap_s,
                              .stops = 1 + in_box,
                              .counts = {!in_box, in_box, in_box},
                              .in_charge_s = task->maps->in.charge_s[0],
                              .price = bl_gain(&task->in, 0) / request->corrections.energy};
}
