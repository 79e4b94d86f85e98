#include "endings.h"

#include "drive.h"

/* Of the race's time: a plan that misses the flag by less may yet be brought in time by the cone program. */
#define HOPE 0.003
#define HOT_HOPE 0.006

static bl_stint_kind kind_of(const bl_departure *d) { return d->from ? FINAL : NO_STOP; }

static double late_s(const bl_task *task, const bl_outcome *outcome) {
    return outcome->finish_s - bl_last_lap_s(task, outcome) - task->flag_s;
}

static int has_hope(const bl_task *task, const bl_outcome *outcome) {
    return late_s(task, outcome) < (task->hot ? HOT_HOPE : HOPE) * outcome->finish_s;
}

/* Returns 1 if the race can end so. */
static int try_ending(bl_beam *beam, const bl_departure *d, const bl_move *move) {
    bl_draft_stint pair[2];
    bl_tally tally = bl_set_out(beam, move, pair);
    bl_outcome outcome = bl_drive_series_final(beam->task, &tally, kind_of(d), &pair[1], beam->slowness);
    int take_flag = beam->task->request->rules.take_flag;
    if (outcome.found && (!outcome.late || (take_flag && has_hope(beam->task, &outcome))))
        bl_offer_finalist(beam, &(bl_finalist){d->from, pair[1], outcome});
    return outcome.found && !outcome.late;
}

static int forecast(bl_beam *beam, const bl_departure *d, int laps, bl_forecast *f) {
    double used_ect = bl_thrifty_ect(&beam->outlook, laps) + beam->maps->empty_ect;
    return bl_forecast_stint(beam->maps, d, kind_of(d), laps, most(used_ect, d->ready_ect), 0, f);
}

static void end_at_the_flag(bl_beam *beam, const bl_departure *d, int longest) {
    const bl_task *task = beam->maps;
    for (int laps = longest; laps >= 1; laps--) {
        bl_forecast f;
        if (beam->timely.count && d->tally.laps + laps < beam->timely.at[0].outcome.laps) return;
        if (!forecast(beam, d, laps, &f)) continue;
        bl_outcome outcome = {1, d->tally.laps + laps, f.leave_s + f.driving_s, .final_laps = laps,
                              .lap_ect = f.move.lap_ect};
        bl_set_crew_s(task, &d->terms, &outcome);
        outcome.late = laps > 1 && late_s(task, &outcome) > 0;
        if (outcome.late && !has_hope(beam->task, &outcome)) continue;
        if (bl_may_be_finalist(beam, &outcome) ? try_ending(beam, d, &f.move) : !outcome.late) return;
    }
}

/* The level to leave at lies between those for the whole laps that end before the limit and after it. */
static void end_at_the_limit(bl_beam *beam, const bl_departure *d, int longest) {
    bl_forecast before, after;
    int has_after = 0;
    for (int laps = longest; laps >= 0; laps--) {
        if (laps == 0) {
            bl_move idle = {d->from, d->work, .start_ect = d->ready_ect,
                            .lap_ect = beam->maps->base.used_ect[FLAT_OUT]};
            before = (bl_forecast){idle, d->ready_s, 0};
        } else if (!forecast(beam, d, laps, &before)) {
            continue;
        }
        double spare_s = beam->maps->flag_s - before.leave_s - before.driving_s;
        if (spare_s < 0 && laps > 0) {
            after = before, has_after = 1;
            continue;
        }
        if (!bl_may_be_finalist(beam, &(bl_outcome){1, d->tally.laps + laps + 1, .lap_ect = before.move.lap_ect}))
            return;
        bl_move move = before.move;
        double share = has_after ? spare_s / (after.leave_s + after.driving_s - before.leave_s - before.driving_s) : 0;
        move.start_ect =
            has_after ? move.start_ect + most(share, 0) * (after.move.start_ect - move.start_ect) : INFINITY;
        try_ending(beam, d, &move);
        return;
    }
}

void bl_offer_endings(bl_beam *beam, const bl_departure *d, int any) {
    int longest = bl_most_laps_after(beam->maps, d);
    bl_tally ended = d->tally;
    ended.ledger.driven_s[ended.ledger.driver] = INFINITY;
    if ((!any && d->from && d->from->rest.stints > 2) || !bl_all_done(beam->maps, &ended)) return;
    (beam->task->request->rules.take_flag ? end_at_the_flag : end_at_the_limit)(beam, d, longest);
}
