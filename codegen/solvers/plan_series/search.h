/* The search under a series' rules: a beam search, stint by stint, over laps, drivers, tyres and swaps. It tries every
 * length of stint in a race of a few stints. In a long race it tries those near an even share, and keeps fewer ways
 * the further ahead it is. */
#ifndef PLAN_SERIES_SEARCH_H
#define PLAN_SERIES_SEARCH_H

#include "../plan/effort.h"
#include "beam.h"

/* The beam has its two tasks. Returns 0 if it finds no plan. Its nodes last until the next search. */
int bl_search_series(bl_beam *beam, bl_effort *effort);

#endif
