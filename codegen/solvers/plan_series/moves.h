/* The stints to the box that the search tries: their laps, and a few paces for each. */
#ifndef PLAN_SERIES_MOVES_H
#define PLAN_SERIES_MOVES_H

#include "departure.h"

void bl_offer_current_stints(bl_beam *beam, const bl_rest *rest);

/* Of every length within `reach` laps of an even share, and of those at which a rule begins to bind. */
void bl_offer_middle_stints(bl_beam *beam, const bl_departure *departure, int reach);

#endif
