/* What gives way when a series' rules cannot all be kept. */
#ifndef PLAN_SERIES_WAIVE_H
#define PLAN_SERIES_WAIVE_H

#include "../plan/waive.h"

/* As bl_plan_breaking_least. There are too many sets of rules to try each, so it waives all and takes them back
 * one by one, each as far as it can. */
int bl_series_breaking_least(const bl_search *s, bl_limits asked);

#endif
