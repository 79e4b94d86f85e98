/* Stochastic dynamic programming over the mini-sector, our delay, and the order of the cars.
 *
 * The rivals' times are fixed, so the delay gives the gap to each of them. Only states that can be reached
 * are valued, on a grid of delays with straight lines between its points. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "boxlap_lookahead.h"
#include "stage.h"

#define SLOTS_BITS 15
#define SLOTS (1 << SLOTS_BITS)
#define MOST_STATES (SLOTS / 2)
#define PROBE_STEP 4099 /* odd, so that every slot is tried */
#define CELLS_BITS 14
#define FARTHEST_CELL ((1 << (CELLS_BITS - 1)) - 2)
#define FINE_LEGS 3
#define ROUNDING_S 1e-9
#define WAKE_FADES 4 /* beyond this many, a wake counts as gone */

typedef struct {
    int leg, ahead, gone; /* one bit for each rival */
    double delay_s;
} state;

/* The rivals as they stand at the start of a mini-sector. */
typedef struct {
    state at;
    double exit_s[BL_CARS];
    double last_ahead_s, first_behind_s; /* of those exits */
    int behind, nearest; /* `nearest` is the car whose wake we are in, or -1 */
} scene;

typedef struct {
    const bl_horizon *h;
    int states;
} search;

static struct {
    uint64_t key; /* the call, and then the state */
    double value_s;
} slots[SLOTS];
static uint32_t call;

static inline double value_s(search *s, state at);

/* Unlike fmax and fmin, these are never calls. */
static double greater(double a, double b) { return a > b ? a : b; }
static double lesser(double a, double b) { return a < b ? a : b; }

static double rival_s(const bl_horizon *h, int car, int leg) { return h->rival_s[car * (h->legs + 1) + leg]; }

static scene scene_of(const bl_horizon *h, state at) {
    scene now = {.at = at, .behind = ((1 << h->cars) - 1) & ~at.ahead & ~at.gone, .nearest = -1};
    now.last_ahead_s = -(now.first_behind_s = INFINITY);
    for (int car = 0; car < h->cars; car++) {
        double entry_s = rival_s(h, car, at.leg);
        now.exit_s[car] = rival_s(h, car, at.leg + 1);
        /* A car that is behind us though its own times put it in front has been held up, and follows us. */
        if (now.behind >> car & 1 && entry_s < at.delay_s) now.exit_s[car] += at.delay_s + h->min_gap_s - entry_s;
        if (at.ahead >> car & 1 && (now.nearest < 0 || entry_s > rival_s(h, now.nearest, at.leg))) now.nearest = car;
        if (at.ahead >> car & 1) now.last_ahead_s = greater(now.last_ahead_s, now.exit_s[car]);
        if (now.behind >> car & 1) now.first_behind_s = lesser(now.first_behind_s, now.exit_s[car]);
    }
    return now;
}

/* Where the mini-sector ends. `beaten` has the bit of a car that we have passed or blocked. */
static inline state resolve(const bl_horizon *h, const scene *now, double clear_s, double off_line_s, int beaten) {
    state next = {now->at.leg + 1, 0, now->at.gone, clear_s + off_line_s};
    if (!beaten && now->last_ahead_s - clear_s <= h->crawling_s &&
        now->first_behind_s >= greater(next.delay_s, now->last_ahead_s)) /* as mostly, the order stays */
        return (state){next.leg, now->at.ahead, next.gone, greater(next.delay_s, now->last_ahead_s + h->min_gap_s)};
    double blocker_s = -INFINITY;
    for (int car = 0; car < h->cars; car++)
        if ((now->at.ahead & ~beaten) >> car & 1 && now->exit_s[car] - clear_s <= h->crawling_s) {
            next.ahead |= 1 << car;
            blocker_s = greater(blocker_s, now->exit_s[car]);
        }
    double level_s = greater(next.delay_s, blocker_s);
    for (int car = 0; car < h->cars; car++)
        if ((now->behind & ~beaten) >> car & 1 && now->exit_s[car] < level_s) {
            next.ahead |= 1 << car;
            blocker_s = greater(blocker_s, now->exit_s[car]);
        }
    next.delay_s = greater(next.delay_s, blocker_s + h->min_gap_s);
    return next;
}

static double between(const double air[2][BL_DRIVES], int drive, double wake) {
    return air[0][drive] + wake * (air[1][drive] - air[0][drive]);
}

/* The energy of a drive that takes `time_s`, which is no less than `drive` takes. */
static double slower_energy_s(const bl_leg *leg, int drive, double wake, double time_s) {
    for (; drive + 1 < BL_DRIVES; drive++) {
        double from_s = between(leg->time_s, drive, wake), to_s = between(leg->time_s, drive + 1, wake);
        if (time_s >= to_s) continue;
        double energy_s = between(leg->energy_s, drive, wake);
        return energy_s + (between(leg->energy_s, drive + 1, wake) - energy_s) * (time_s - from_s) / (to_s - from_s);
    }
    return between(leg->energy_s, drive, wake);
}

static inline bl_prospect drive_on(search *s, const scene *now, int drive) {
    const bl_horizon *h = s->h;
    const bl_leg *leg = &h->leg[now->at.leg];
    double delay_s = now->at.delay_s, wake = 0;
    if (now->nearest >= 0) {
        double first_s = greater(delay_s - rival_s(h, now->nearest, now->at.leg), 0);
        double last_s = greater(delay_s + leg->time_s[0][drive] - now->exit_s[now->nearest], h->min_gap_s);
        double gap_s = (first_s + last_s) / 2;
        if (gap_s < WAKE_FADES * h->wake_fade_s)
            wake = h->wake_share[now->nearest] * lesser(exp((h->wake_gap_s - gap_s) / h->wake_fade_s), h->most_wake);
    }
    double clear_s = delay_s + between(leg->time_s, drive, wake), energy_s = between(leg->energy_s, drive, wake);
    state next = resolve(h, now, clear_s, 0, 0);
    if (next.delay_s > clear_s)
        energy_s += h->eased_share * (slower_energy_s(leg, drive, wake, next.delay_s - delay_s) - energy_s);
    return (bl_prospect){next.delay_s - delay_s, energy_s, value_s(s, next), 0, wake};
}

/* An attempt is made in clean air. With no such car where we thought, it only costs its line and energy. */
static inline bl_prospect attempt(search *s, const scene *now, int drive, bl_move move, int car) {
    const bl_horizon *h = s->h;
    const bl_leg *leg = &h->leg[now->at.leg];
    double clear_s = now->at.delay_s + leg->time_s[0][drive], lead_s = now->exit_s[car] - clear_s, odds = 0;
    if (move == BL_OVERTAKE && now->at.ahead >> car & 1)
        odds = 1 / (1 + exp(-leg->log_odds - h->log_odds_per_s * lead_s));
    if (move == BL_BLOCK && now->behind >> car & 1) odds = 1 / (1 + exp(leg->log_odds - h->log_odds_per_s * lead_s));
    state lost = resolve(h, now, clear_s, h->off_line_s, 0);
    bl_prospect result = {lost.delay_s - now->at.delay_s, leg->energy_s[0][drive], value_s(s, lost), odds, 0};
    if (odds > 0) {
        state won = resolve(h, now, clear_s, h->off_line_s, 1 << car);
        result.time_s += odds * (won.delay_s - lost.delay_s);
        result.later_s += odds * (value_s(s, won) - result.later_s);
    }
    return result;
}

static int in_reach(const bl_horizon *h, const scene *now) {
    return now->last_ahead_s - now->at.delay_s > -h->reach_s || now->first_behind_s - now->at.delay_s < h->min_gap_s;
}

static double total_s(bl_prospect prospect) { return prospect.time_s + prospect.energy_s + prospect.later_s; }

/* Any drive, and an attempt on any car. */
static double best_of_all_s(search *s, const scene *now) {
    double least_s = INFINITY;
    for (int drive = 0; drive < BL_DRIVES; drive++) {
        least_s = lesser(least_s, total_s(drive_on(s, now, drive)));
        for (int car = 0; car < s->h->cars; car++) {
            if (now->at.ahead >> car & 1) least_s = lesser(least_s, total_s(attempt(s, now, drive, BL_OVERTAKE, car)));
            if ((now->behind & s->h->blockable) >> car & 1)
                least_s = lesser(least_s, total_s(attempt(s, now, drive, BL_BLOCK, car)));
        }
    }
    return least_s;
}

/* Over a longer horizon, actions that are seldom the best are left out: they would multiply the states.
 * With no car in reach we drive as planned, and we go slower than planned only while we would be held up.
 * A pass is tried on the car that holds us up the most, from within the least gap of it. A block is tried
 * on the first car that would get past. */
static double best_s(search *s, state at) {
    const bl_horizon *h = s->h;
    scene now = scene_of(h, at);
    if (h->legs <= h->exhaustive_legs) return best_of_all_s(s, &now);
    bl_prospect slower = drive_on(s, &now, BL_PLANNED);
    double least_s = total_s(slower);
    if (!in_reach(h, &now)) return least_s;
    for (int drive = BL_PLANNED; drive + 1 < BL_DRIVES; drive++) {
        if (slower.time_s <= between(h->leg[at.leg].time_s, drive, slower.wake) + ROUNDING_S) break;
        least_s = lesser(least_s, total_s(slower = drive_on(s, &now, drive + 1)));
    }
    for (int drive = BL_PLANNED; drive >= 0; drive--) {
        if (at.leg > FINE_LEGS && (drive == 0 || drive == BL_PLANNED - 1)) continue; /* seldom the best */
        if (drive < BL_PLANNED) least_s = lesser(least_s, total_s(drive_on(s, &now, drive)));
        double clear_s = at.delay_s + h->leg[at.leg].time_s[0][drive], last_s = -INFINITY, first_s = INFINITY;
        int attacked = -1, blocked = -1;
        for (int car = 0; car < h->cars; car++) {
            double exit_s = now.exit_s[car];
            if (at.ahead >> car & 1 && exit_s - clear_s <= h->crawling_s && exit_s > last_s) attacked = car, last_s = exit_s;
            if ((now.behind & h->blockable) >> car & 1 && exit_s < first_s) blocked = car, first_s = exit_s;
        }
        if (last_s > clear_s - h->min_gap_s)
            least_s = lesser(least_s, total_s(attempt(s, &now, drive, BL_OVERTAKE, attacked)));
        if (first_s < greater(clear_s, last_s))
            least_s = lesser(least_s, total_s(attempt(s, &now, drive, BL_BLOCK, blocked)));
    }
    return least_s;
}

/* Over which of the rivals from `car` on have gone to the pits. */
static double expected_s(search *s, state at, int car) {
    const bl_horizon *h = s->h;
    for (; car < h->cars; car++) {
        double odds = h->leaves[car * h->legs + at.leg];
        if (odds == 0 || at.gone >> car & 1) continue;
        state without = {at.leg, at.ahead & ~(1 << car), at.gone | 1 << car, at.delay_s};
        double stays_s = odds < 1 ? expected_s(s, at, car + 1) : 0;
        return stays_s + odds * (expected_s(s, without, car + 1) - stays_s);
    }
    return best_s(s, at);
}

/* Most states lie far ahead, where an error matters least. */
static double step_s(const bl_horizon *h, int leg) { return leg > FINE_LEGS ? 2 * h->step_s : h->step_s; }

/* Looks for a state from `slot` on, and values it if it is new. */
static double new_state_s(search *s, state at, int cell, uint64_t key, uint32_t slot) {
    for (; slots[slot].key >> 32 == call; slot = (slot + PROBE_STEP) % SLOTS)
        if (slots[slot].key == key) return slots[slot].value_s;
    if (++s->states > MOST_STATES) return 0;
    /* The slot is taken first, since valuing this state fills others. No state leads back to itself. */
    slots[slot].key = key;
    at.delay_s = cell * step_s(s->h, at.leg);
    return slots[slot].value_s = expected_s(s, at, 0);
}

/* Neighbouring cells get neighbouring slots, since they are read together. */
static inline double on_grid_s(search *s, state at, int cell) {
    uint32_t order = ((uint32_t)at.leg << BL_CARS | at.ahead) << BL_CARS | at.gone, place = cell + FARTHEST_CELL;
    uint32_t slot = ((order * 2654435761u >> (32 - SLOTS_BITS)) + place) % SLOTS;
    uint64_t key = (uint64_t)call << 32 | order << CELLS_BITS | place;
    return slots[slot].key == key ? slots[slot].value_s : new_state_s(s, at, cell, key, slot);
}

static inline double value_s(search *s, state at) {
    if (at.leg == s->h->legs) return 0;
    double place = lesser(greater(at.delay_s / step_s(s->h, at.leg), -FARTHEST_CELL), FARTHEST_CELL);
    int cell = (int)(place + FARTHEST_CELL) - FARTHEST_CELL;
    double low_s = on_grid_s(s, at, cell);
    return place > cell ? low_s + (place - cell) * (on_grid_s(s, at, cell + 1) - low_s) : low_s;
}

static int valid(const bl_horizon *h) {
    if (h->legs < 1 || h->legs > BL_HORIZON || h->cars < 0 || h->cars > BL_CARS || h->starts < 1 ||
        h->attacked >= h->cars || h->blocked >= h->cars || !(h->step_s > 0) || !(h->wake_fade_s > 0))
        return 0;
    double sum = h->log_odds_per_s + h->min_gap_s + h->off_line_s + h->crawling_s + h->reach_s;
    sum += h->wake_gap_s + h->most_wake + h->eased_share;
    for (int i = 0; i < h->starts; i++) {
        if (h->start[i].ahead < 0 || h->start[i].ahead >> h->cars) return 0;
        sum += h->start[i].weight + h->start[i].delay_s;
    }
    for (int i = 0; i < h->cars * h->legs; i++)
        if (!(h->leaves[i] >= 0 && h->leaves[i] <= 1)) return 0;
    return isfinite(sum) && bl_all_finite(h->wake_share, h->cars) &&
           bl_all_finite(h->rival_s, h->cars * (h->legs + 1)) &&
           bl_all_finite((const double *)h->leg, h->legs * (int)(sizeof *h->leg / sizeof(double)));
}

static void add(bl_prospect *sum, double weight, bl_prospect part) {
    sum->time_s += weight * part.time_s;
    sum->energy_s += weight * part.energy_s;
    sum->later_s += weight * part.later_s;
    sum->odds += weight * part.odds;
    sum->wake += weight * part.wake;
}

bl_status bl_look_ahead(const bl_horizon *h, bl_prospect prospects[BL_MOVES][BL_DRIVES]) {
    if (!valid(h)) return BL_BAD_INPUT;
    if (++call == 0) { /* the count has come round, and old slots would pass for new */
        memset(slots, 0, sizeof slots);
        call = 1;
    }
    search s = {h, 0};
    memset(prospects, 0, BL_MOVES * sizeof *prospects);
    for (int i = 0; i < h->starts; i++) {
        scene now = scene_of(h, (state){0, h->start[i].ahead, 0, h->start[i].delay_s});
        for (int drive = 0; drive < BL_DRIVES; drive++) {
            add(&prospects[BL_DRIVE][drive], h->start[i].weight, drive_on(&s, &now, drive));
            for (bl_move move = BL_OVERTAKE; move < BL_MOVES; move++) {
                int car = move == BL_OVERTAKE ? h->attacked : h->blocked;
                if (car < 0 || drive > BL_PLANNED)
                    prospects[move][drive].time_s = INFINITY;
                else
                    add(&prospects[move][drive], h->start[i].weight, attempt(&s, &now, drive, move, car));
            }
        }
    }
    return s.states > MOST_STATES ? BL_LIMIT : BL_OK;
}
