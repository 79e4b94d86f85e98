bl_sector *solver = bl_sector_create(); /* once, before the start */

bl_race_road(race, sector, gap_s, &road);
bl_race_reference(race, BL_BASE_LAP, sector, price_s_per_j, &reference);
status = bl_sector_solve(solver, &race->car, &road, reference.speed_mps, price_s_per_j, not_before_s,
                         &solved, &iterations);
const bl_run *run = status == BL_OK ? &solved : &reference;
