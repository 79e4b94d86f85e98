#define _POSIX_C_SOURCE 200809L
#include "effort.h"

#include <time.h>

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

bl_effort bl_effort_within(double time_limit_s) { return (bl_effort){.deadline_s = now_s() + time_limit_s}; }

int bl_out_of_time(bl_effort *effort) { return effort->out_of_time |= now_s() >= effort->deadline_s; }
