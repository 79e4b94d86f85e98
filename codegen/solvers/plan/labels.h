/* The dynamic programme's store. A label is one way to make a stop after some laps. */
#ifndef PLAN_LABELS_H
#define PLAN_LABELS_H

#include "draft.h"
#include "leg.h"

#define MOST_LABELS (1 << 18)

typedef struct bl_label {
    bl_ready ready;
    double box_s, start_ect, end_ect; /* of the stint that ends here */
    const struct bl_label *parent;    /* null for the current stint */
    short laps;
    short made; /* the stops so far, this one included, counted up to those that are compulsory */
} bl_label;

/* The labels after `done` laps are at[first[done]] up to at[first[done + 1]]: most stops first, then by level. */
typedef struct {
    int count, first[BL_MAX_LAPS + 2];
    int offered; /* these follow the kept ones */
    bl_label at[MOST_LABELS];
} bl_labels;

/* Makes the stop at the end of a label's stint, and offers it. Returns 0 if the store is full. */
int bl_offer(const bl_task *task, bl_labels *labels, bl_label label);

/* Keeps those of the offers that no other label after `done` laps matches. They must share `made`. */
void bl_keep_the_best(bl_labels *labels, int done);

/* Proposes the stints up to a label, and a final one. */
void bl_trace_back(const bl_label *last, double final_laps, double start_ect, bl_draft *draft);

#endif
