/* Counts each use of the heap in the process, shared libraries included, by standing in for glibc's allocator. */
#include <errno.h>

#include "check.h"

#define STAND_IN __attribute__((visibility("default")))

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t);

static volatile long allocations;
static volatile int heap_is_full;

static int granted(void) {
    allocations++;
    return !heap_is_full;
}

STAND_IN void *malloc(size_t size) { return granted() ? __libc_malloc(size) : NULL; }
STAND_IN void *calloc(size_t count, size_t size) { return granted() ? __libc_calloc(count, size) : NULL; }
STAND_IN void *realloc(void *old, size_t size) { return granted() ? __libc_realloc(old, size) : NULL; }
STAND_IN void *memalign(size_t step, size_t size) { return granted() ? __libc_memalign(step, size) : NULL; }
STAND_IN void *aligned_alloc(size_t step, size_t size) { return memalign(step, size); }
STAND_IN int posix_memalign(void **to, size_t step, size_t size) { return (*to = memalign(step, size)) ? 0 : ENOMEM; }

/* Without this, a count of zero could mean that the counter is blind. */
TEST(counter_sees_the_allocations_of_the_libraries) {
    long before = allocations;
    bl_sector_free(bl_sector_create());
    CHECK(allocations - before > BL_STAGES);
}

TEST(plan_solve_allocates_nothing) {
    long before = allocations, nodes = 0, cone_solves = 0;
    for (double time_s = 200; time_s < 24 * 3600; time_s *= 20)
        for (int variant = 0; variant < 32; variant++) {
            bl_request request = request_for(time_s, variant & 8 ? RACE->full_j : 0);
            request.rules.take_flag = variant & 1;
            request.latest_stop = (variant & 2) != 0;
            request.closed_for_s = variant & 16 ? time_s / 2 : 0;
            request.node_limit = variant & 4 ? 1 : BL_MAX_NODES;
            bl_plan plan = {0};
            CHECK(bl_plan_solve(&RACE->maps, &request, &plan, NULL, 0) != BL_BAD_INPUT);
            nodes += plan.nodes;
            cone_solves += plan.cone_solves;
        }
    CHECK(nodes > 0 && cone_solves > 0 && allocations == before);
}

TEST(problem_one_allocates_nothing_and_its_cone_solves_converge) {
    long before = allocations, branched = 0, unconverged = 0;
    for (double time_s = 200; time_s < 24 * 3600; time_s *= 1.5)
        for (int variant = 0; variant < 8; variant++) {
            bl_request request = request_for(time_s, variant & 4 ? RACE->full_j : 0);
            request.rules = (bl_rules){.charging = BL_CHARGE_FITTED, .take_flag = variant & 1};
            request.in_box = variant & 2;
            bl_plan plan = {0};
            bl_status status = bl_plan_solve(&RACE->maps, &request, &plan, NULL, 0);
            CHECK(status == BL_OK || status == BL_GET_HOME);
            branched += plan.nodes > 1;
            unconverged += plan.unconverged_nodes;
        }
    CHECK(branched > 0 && unconverged == 0 && allocations == before);
}

static long allocations_in_a_lap(bl_sector *solver, const bl_vehicle *car, bl_status expected) {
    long before = allocations;
    for (int sector = 0; sector < RACE->sectors; sector++) {
        bl_run guess = NEW_RUN();
        bl_road road;
        CHECK(bl_race_road(RACE, sector, BL_CLEAN_AIR_S, &road) == BL_OK);
        CHECK(bl_race_reference(RACE, BL_BASE_LAP, sector, usual_price(), &guess) == BL_OK);
        CHECK(bl_sector_solve(solver, car, &road, guess.speed_mps, usual_price() / 2, 0, &NEW_RUN(), &(int){0}) ==
              expected);
    }
    return allocations - before;
}

TEST(sector_solve_allocates_only_an_output_buffer_once) {
    bl_vehicle impossible = RACE->car;
    impossible.max_force_n = -1;
    bl_sector *solver = bl_sector_create();
    long first = allocations_in_a_lap(solver, &RACE->car, BL_OK);
    long later = allocations_in_a_lap(solver, &RACE->car, BL_OK);
    long failed = allocations_in_a_lap(solver, &impossible, BL_FAILED);
    printf("allocations in %d solves: %ld at first, %ld later, %ld failing\n", RACE->sectors, first, later, failed);
    CHECK(first <= 1 && later == 0 && failed == 0); /* stdio buffers what acados prints */
    bl_sector_free(solver);
}

TEST(no_memory_gives_no_solver) {
    heap_is_full = 1;
    bl_sector *solver = bl_sector_create();
    heap_is_full = 0;
    CHECK(!solver);
}
