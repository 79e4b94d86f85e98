#include "crossing.h"

#include "../plan/numbers.h"

#define MOST_STEPS 40

/* False position, by the Illinois rule. It aims a little inside the limit, so as to end there. */
double bl_crossing(bl_excess *excess, void *context, double wanted, double safe) {
    double over = excess(context, wanted);
    if (over <= ROUNDING) return wanted;
    double under = excess(context, safe);
    if (under > -NEAR) return safe;
    over += NEAR / 2, under += NEAR / 2;
    for (int step = 0, side = 0; step < MOST_STEPS; step++) {
        double at = wanted + (safe - wanted) * over / (over - under), off = excess(context, at) + NEAR / 2;
        if (fabs(off) <= NEAR / 2) return at;
        if (off > 0)
            wanted = at, over = off, under /= side > 0 ? 2 : 1;
        else
            safe = at, under = off, over /= side < 0 ? 2 : 1;
        side = off > 0 ? 1 : -1;
    }
    excess(context, safe);
    return safe;
}
