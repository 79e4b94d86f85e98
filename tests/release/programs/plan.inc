const bl_race *race = &bl_bundled_race;
bl_request request = bl_race_request(race, time_left_s, battery_j, speed_mps); /* at the finish line */
bl_plan plan;
bl_stint stints[8]; /* as many as are wanted; the plan has plan.stops + 1 */
bl_status status = bl_plan_solve(&race->maps, &request, &plan, stints, 8);
