/* What the C tests share. A program runs the test that its argument names. */
#ifndef BL_CHECK_H
#define BL_CHECK_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boxlap_race.h"

#define NODES (BL_STAGES + 1)
#define RACE (&bl_bundled_race)
#define NEW_RUN() ((bl_run){.speed_mps = (double[NODES]){0}, (double[NODES]){0}, (double[NODES]){0}})

/* Unlike assert, it is there in a release build. */
#define CHECK(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: not true: %s\n", __FILE__, __LINE__, #condition), exit(1)))

/* CMakeLists.txt makes a ctest test of each line that starts with this. */
#define TEST(name)                                                    \
    static void name(void);                                           \
    __attribute__((constructor)) static void register_##name(void) {  \
        CHECK(test_count < (int)(sizeof tests / sizeof *tests));      \
        tests[test_count++] = (test){#name, name};                    \
    }                                                                 \
    static void name(void)

typedef struct {
    const char *name;
    void (*run)(void);
} test;

static test tests[32];
static int test_count;

int main(int count, char **arguments) {
    for (int i = 0; count == 2 && i < test_count; i++)
        if (strcmp(arguments[1], tests[i].name) == 0) {
            tests[i].run();
            return 0;
        }
    fprintf(stderr, "name one test\n");
    return 2;
}

/* The price at which a joule wins as much time on track as it costs on the charger. */
static inline double usual_price(void) { return 1 / RACE->peak_power_w; }

/* Without the race's rules, and without a time limit that an emulator or a sanitizer could meet. */
static inline bl_request request_for(double time_left_s, double energy_j) {
    bl_request request = bl_race_request(RACE, time_left_s, energy_j, RACE->speed_mps[0]);
    request.rules = (bl_rules){.take_flag = 1};
    request.time_limit_s = 600;
    return request;
}

#endif
