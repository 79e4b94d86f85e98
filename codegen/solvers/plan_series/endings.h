/* The final stints that the search tries. */
#ifndef PLAN_SERIES_ENDINGS_H
#define PLAN_SERIES_ENDINGS_H

#include "departure.h"

/* Unless `any`, only if the stint could last until the flag. */
void bl_offer_endings(bl_beam *beam, const bl_departure *departure, int any);

#endif
