/* The stints of the cone program with heat. */
#include <stddef.h>

#include "parameters.h"

#define LAST (BL_PHASES - 1)

static int column_of(int place, int phase) { return place * LATER_PHASES + phase; }

/* A phase at three paces around its own, for parabolas in the energy that it uses. */
typedef struct {
    bl_driven low, middle, high, now;
    double span_ect; /* of a lap's energy, from low to high */
} samples;

typedef struct {
    double slope, bend; /* at the pace in hand; a parabola that is concave gives way to its chord */
} parabola;

static parabola through(const samples *at, double low, double middle, double high) {
    double below = at->middle.used_ect - at->low.used_ect, above = at->high.used_ect - at->middle.used_ect;
    if (least(below, above) < ROUNDING) return (parabola){0, 0};
    double bend = most(((high - middle) / above - (middle - low) / below) / (below + above), 0);
    double from_centre = at->now.used_ect - (at->low.used_ect + at->high.used_ect) / 2;
    return (parabola){(high - low) / (below + above) + 2 * bend * from_centre, bend};
}

#define FIT(field) through(&at, at.low.field, at.middle.field, at.high.field)

static bl_driven at_pace(const bl_task *task, bl_phase phase, double lap_ect) {
    phase.lap_ect = lap_ect;
    return bl_drive_phase(task, &phase, INFINITY);
}

static samples sample(const setting *s, const bl_phase *phase) {
    const bl_task *task = s->task;
    if (!phase || phase->laps == 0) return (samples){0};
    double low = most(phase->lap_ect - s->pace_reach_ect, task->base.used_ect[0]);
    double high = least(phase->lap_ect + s->pace_reach_ect, task->base.used_ect[FLAT_OUT]);
    return (samples){at_pace(task, *phase, low), at_pace(task, *phase, (low + high) / 2), at_pace(task, *phase, high),
                     at_pace(task, *phase, phase->lap_ect), high - low};
}

/* An empty phase, or none, passes the temperatures on. So does a part that the car lacks, which stays at zero. */
static void set_phase(const setting *s, const bl_phase *phase, int column) {
    samples at = sample(s, phase);
    parabola time = FIT(driving_s);
    cpg_update_gain(column, -time.slope);
    cpg_update_curvature(column, sqrt(time.bend));
    cpg_update_push_low(column, least(at.low.used_ect - at.now.used_ect, 0));
    cpg_update_push_high(column, most(at.high.used_ect - at.now.used_ect, 0));
    for (int part = 0; part < BL_PARTS; part++) {
        parabola end = FIT(end_c[part]), over = FIT(over_k[part]);
        SET(part, decay, column, decay(s->task, part, at.now.driving_s));
        SET(part, by_push, column, end.slope / s->unit_k[part]);
        SET(part, by_bend, column, time.bend > 1e-9 ? end.bend / time.bend / s->unit_k[part] : 0);
        SET(part, lift, column, (over.slope - end.slope) / s->unit_k[part]);
        int limited = s->task->parts[part].map && at.now.laps > 0;
        SET(part, room, column, limited ? room(s, part, at.now.over_k[part]) : s->far);
    }
}

/* The first lap of a stint must suit the derating. After a stop it must also keep the limit. */
static void set_first_lap(const setting *s, const bl_draft_stint *stint, int place) {
    const bl_phase *phase = stint ? stint->phases : NULL;
    while (phase && phase->laps == 0 && phase < &stint->phases[LAST]) phase++;
    samples at = sample(s, phase);
    int lifts = stint && phase == &stint->phases[bl_first_phase(place)];
    for (int part = 0; part < BL_PARTS; part++) {
        const bl_task_part *limits = &s->task->parts[part];
        double over_k = -INFINITY, lift = 0;
        if (limits->map && at.now.laps > 0) {
            double peak_k = at.now.first_peak_c[part] - bl_ceiling_c(s->task, limits, phase->start_s);
            int derated = place == 0 || at.now.derated_k[part] > peak_k;
            over_k = derated ? at.now.derated_k[part] : peak_k;
            lift = lifts * (derated ? FIT(derated_k[part]) : FIT(first_peak_c[part])).slope;
        }
        SET(part, start_lift, place, lift / s->unit_k[part]);
        SET(part, start_room, place, room(s, part, over_k));
    }
}

/* A lap more or less goes to the last phase. */
static void set_last_lap(const setting *s, const bl_phase *phase, int place) {
    bl_driven fewer = {0}, more = {0};
    if (phase) {
        bl_phase changed = *phase;
        changed.laps = most(phase->laps - 0.5, 0);
        fewer = bl_drive_phase(s->task, &changed, INFINITY);
        changed.laps++;
        more = bl_drive_phase(s->task, &changed, INFINITY);
    }
    cpg_update_lap_energy(place, more.used_ect - fewer.used_ect);
    cpg_update_lap_time(place, more.driving_s - fewer.driving_s);
    cpg_update_per_lap(place, phase ? 1 / most(phase->laps, HOT_LAPS + 1) : 0);
    for (int part = 0; part < BL_PARTS; part++)
        SET(part, by_laps, place, (more.end_c[part] - fewer.end_c[part]) / s->unit_k[part]);
}

void bl_set_stint(const setting *s, const bl_window *window, int place) {
    int index = bl_stint_in_place(s->draft, place), races = index <= s->draft->stops;
    const bl_draft_stint *stint = races ? &s->draft->stints[index] : NULL;
    for (int i = bl_first_phase(place); i < BL_PHASES; i++)
        set_phase(s, races ? &stint->phases[i] : NULL, column_of(place, i));
    set_first_lap(s, stint, place);
    set_last_lap(s, races && (index > 0 || stint->laps > 0) ? &stint->phases[LAST] : NULL, place);
    bl_stint_room free = races ? bl_room_of(s->task, s->draft, index) : bl_all_room(s->task);
    double far_s = s->far * repeats(s->draft, REPEATED);
    if (place >= REPEATED && free.ends.low <= -s->far) free.ends.low = -far_s;
    if (place >= REPEATED && free.ends.high >= s->far) free.ends.high = far_s;
    cpg_update_spare(place, free.spare_ect);
    cpg_update_driving(place, free.driving_s);
    cpg_update_repeats(place, repeats(s->draft, place));
    SET_SPAN(ends, place, free.ends);
    SET_SPAN(laps, place, ((bl_span){window->fewer[place], window->more[place]}));
}

void bl_read_paces(const setting *s, int place, bl_step *step) {
    const bl_phase *phases = s->draft->stints[bl_stint_in_place(s->draft, place)].phases;
    for (int i = bl_first_phase(place); i < BL_PHASES; i++) {
        samples at = sample(s, &phases[i]);
        if (at.span_ect < ROUNDING) continue;
        double laps = (at.high.used_ect - at.low.used_ect) / at.span_ect + (i == LAST) * round(step->laps[place]);
        if (laps > 0.1) step->lap_ect[place][i] = CPG_Result.prim->push[column_of(place, i)] / laps;
    }
}
