/* Heat as the dynamic programme sees it: one price for each part over the whole race, worked into its maps. */
#ifndef PLAN_HEAT_PRICES_H
#define PLAN_HEAT_PRICES_H

#include "../plan/draft.h"

typedef struct {
    double s_per_j[BL_PARTS]; /* against a second that does not cool the car */
    double lap_ect, slowness; /* the pace and the charging that are cheapest at those prices */
    double share;             /* of the charge curve, that derating leaves */
    double weight;            /* of a second, less the cooling that it brings */
} bl_heat_prices;

/* Sets the peak temperatures of a plan made without heat. Returns 1 if no limit or derating touches it. */
int bl_stays_cool(const bl_task *task, bl_draft *draft);

/* The lowest prices at which the stints of a plan made without heat would keep the limits. */
bl_heat_prices bl_find_prices(const bl_task *task, const bl_draft *draft);

/* The same with each price times a factor. A large one gives the slowest laps and the gentlest charge. */
bl_heat_prices bl_raised_prices(const bl_task *task, const bl_draft *draft, const bl_heat_prices *prices,
                                double factor);

/* Of the parts whose heat has a price: how soon the quickest forgets its start. */
double bl_quickest_rate_1ps(const bl_task *task, const bl_heat_prices *prices);

/* Each changes a copy of the task. One adds the priced heat to every time: it weighs the choices well, but its
 * times are right only in sum. The other forbids a quicker pace and charge than the cheapest: its times are true. */
void bl_price_task(bl_task *task, const bl_heat_prices *prices);
void bl_cap_task(bl_task *task, const bl_heat_prices *prices);

#endif
