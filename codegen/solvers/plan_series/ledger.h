/* A series' rules on energy, crew and tyres: what they count, and what that leaves to a stop and to a stint. */
#ifndef PLAN_SERIES_LEDGER_H
#define PLAN_SERIES_LEDGER_H

#include "../plan/draft.h"

/* The race so far. Its energies are the model's, and its laps and stops count from now. */
typedef struct {
    bl_ledger ledger;
    int laps, stops;
} bl_tally;

static inline const bl_series *bl_series_of(const bl_task *task) { return &task->request->rules.series; }
static inline int bl_spares(const bl_task *task) { return clamp(bl_series_of(task)->packs - 1, 0, BL_PACKS - 1); }

bl_tally bl_first_tally(const bl_task *task);

/* What a driver must still drive, with the margin; and what the race, and one spell, leave to that driver. */
double bl_owed_s(const bl_task *task, const bl_ledger *ledger, int driver);
double bl_allowed_s(const bl_task *task, const bl_ledger *ledger, int driver);
double bl_spell_s(const bl_task *task, int driver);

double bl_stint_limit_ect(const bl_task *task);
double bl_race_room_ect(const bl_task *task, const bl_ledger *ledger);
double bl_most_added_ect(const bl_task *task, double from_ect, int under_way);
double bl_spare_level_ect(const bl_task *task, const bl_spare *spare, double time_s);

/* The times of reaching the box at which a change of driver is the compulsory one. */
bl_span bl_change_window(const bl_task *task, double margin_s);

/* Whether the compulsory change is owed, and whether a stop after `last` could be it. */
int bl_owes_the_change(const bl_task *task, const bl_ledger *ledger);
int bl_may_be_the_change(const bl_task *task, const bl_tally *tally, const bl_draft_stint *last);

/* Counts the work of the stop after `last`, and sets its terms. Returns 0 if the rules forbid it. */
int bl_count_work(const bl_task *task, bl_tally *tally, const bl_draft_stint *last, bl_work work, bl_stop_terms *terms);

bl_terms bl_next_terms(const bl_task *task, const bl_tally *tally, bl_stint_kind kind, double laps, int to_the_change);

/* `spare` is the place in the garage of a pack that came out before the stint, or negative. */
void bl_count_stint(bl_tally *tally, int spare, double laps, bl_cost cost, double leave_s);

/* Whether a race that ends so has done all that is compulsory. */
int bl_all_done(const bl_task *task, const bl_tally *tally);

#endif
