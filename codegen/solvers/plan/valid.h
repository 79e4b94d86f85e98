/* Checks a caller's arguments. */
#ifndef PLAN_VALID_H
#define PLAN_VALID_H

#include "boxlap.h"

int bl_valid_maps(const bl_maps *maps);
int bl_valid_request(const bl_request *request);

#endif
