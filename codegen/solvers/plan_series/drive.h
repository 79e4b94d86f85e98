/* Drives a draft under a series' rules: each stint on the terms that the ones before it leave. */
#ifndef PLAN_SERIES_DRIVE_H
#define PLAN_SERIES_DRIVE_H

#include "ledger.h"

int bl_drive_series(const bl_task *task, bl_draft *draft);

/* Its parts, which add to the tally. All but the current stint follow the one before. A stint that is its driver's
 * `last` is slowed to make up that driver's time. `slowness` is for a hot task. */
int bl_drive_series_stint(const bl_task *task, bl_tally *tally, bl_stint_kind kind, bl_draft_stint *stint, int last,
                          double slowness);
bl_outcome bl_drive_series_final(const bl_task *task, bl_tally *tally, bl_stint_kind kind, bl_draft_stint *final,
                                 double slowness);

#endif
