import { drawLaps } from "./charts.js";
import {
  $,
  NOTHING,
  ago,
  clock,
  counted,
  fill,
  follow,
  get,
  kwhDigits,
  lapTime,
  make,
  percent,
  put,
  signed,
} from "./common.js";
import { drawOrders, offerOrders } from "./crew.js";
import { drawMap, drawTower } from "./field.js";

const WARM_K = 3; // below a part's limit
const joined = (...parts) => parts.filter(Boolean).join(" · ");
const work = (stop) => [
  stop.swap && "swap",
  stop.next_driver && `${stop.next_driver} in`,
  stop.tyres && "tyres",
];

function answer(id, headline, detail = "", look = "") {
  put(`#${id} b`, headline, look);
  put(`#${id} p`, detail);
}

function drawAnswers(state, race) {
  const { stop, next_stop: next, finish } = state;
  const level = (each) =>
    race.charges
      ? `${each.arrive_soc == null ? "" : percent(each.arrive_soc)} → ${percent(each.leave_soc)}`
      : "";
  put("#how-long h2", stop ? "Leaves in" : "Standing for");
  if (stop) {
    answer("when", "In the box", stop.stood_s == null ? "" : `for ${clock(stop.stood_s)} so far`, "boxing");
    answer(
      "how-long",
      `${stop.is_final ? "" : "about "}${clock(stop.left_s)}`,
      joined(
        ...work(stop),
        race.charges && `${percent(state.soc)}${stop.leave_soc ? ` → ${percent(stop.leave_soc)}` : ""}`,
      ),
      "boxing",
    );
  } else if (next) {
    const [headline, look] = next.in_laps === 1 ? ["Box this lap", "boxing"] : [`Lap ${next.lap}`, ""];
    answer(
      "when",
      headline,
      joined(
        `in ${clock(next.in_s)}`,
        next.in_laps > 1 && counted(next.in_laps, "lap"),
        `${counted(next.stops_left, "stop")} left`,
      ),
      look,
    );
    answer(
      "how-long",
      clock(next.standing_s),
      joined(level(next), ...work(next), next.lost_s && `loses ${clock(next.lost_s)}`),
    );
  } else {
    answer(
      "when",
      state.finished ? "Finished" : finish ? "No stop" : NOTHING,
      finish && !state.finished ? "The plan runs to the flag" : "",
    );
    answer("how-long", NOTHING);
  }
  if (!finish) return answer("make-it", NOTHING);
  const [headline, look] = {
    yes: ["Yes", "good"],
    saving: ["By saving", "warn"],
    breaks_rules: ["Breaks a rule", "bad"],
    no: ["No", "bad"],
  }[finish.makes_it];
  const size = Math.abs(finish.margin_kwh).toFixed(kwhDigits(state.target?.lap_kwh));
  const margin = `${size} kWh ${finish.margin_kwh < 0 && Number(size) ? "into" : "over"} the reserve`;
  const result = race.by_laps ? `ends ${clock(finish.finish_s)}` : `${Number(finish.laps.toFixed(1))} laps`;
  answer("make-it", headline, joined(margin, result), look);
}

function drawHeader(state) {
  const flag = state.flag ?? "none";
  put(
    "#flag",
    state.started ? flag.replaceAll("_", " ").replace("none", "no flag") : "on the grid",
    `chip live ${state.started ? flag : ""}`,
  );
  $("#flag").hidden = state.age_s === null;
  put("#lap", state.lap ?? NOTHING);
  put("#position", state.position ? `P${state.position}` : NOTHING);
  put("#in-class", state.class && state.class_position ? `P${state.class_position} in ${state.class}` : "");
  put("#left", state.laps_left === null ? clock(state.time_left_s) : counted(state.laps_left, "lap"));
  put(
    "#driver",
    joined(state.driver, state.tyre_laps !== null && `tyres ${counted(state.tyre_laps, "lap")} old`),
  );
  $("#closed").hidden = !state.pit_closed;
  const link = (each) =>
    Object.assign(make("li", each.name, each.ok === null ? "unknown" : each.ok ? "good" : "bad"), {
      title: each.words,
    });
  fill("#links", state.links.map(link));
  fill(
    "#alerts",
    state.alerts.map((each) => make("li", each.words, "warn")),
  );
}

function gauge(name, share, text, detail, look) {
  const [bar, filled, value] = [make("div", "", `gauge ${look}`), make("i"), make("b", `${text} `)];
  filled.style.width = `${100 * Math.min(Math.max(share, 0), 1)}%`;
  bar.append(filled);
  value.append(make("small", detail));
  return [make("span", name), bar, value];
}

function drawCar(state) {
  const { target, soc } = state;
  const energy =
    state.energy_kwh === null ? "" : `${state.energy_kwh.toFixed(state.energy_kwh < 10 ? 2 : 1)} kWh`;
  const heat = state.temperatures.flatMap(({ part, now_c: now, max_c: most }) => {
    const look = now > (most ?? Infinity) ? "bad" : now > (most ?? Infinity) - WARM_K ? "warn" : "good";
    return gauge(
      `${part[0].toUpperCase()}${part.slice(1)}`,
      most ? now / most : 0,
      `${now?.toFixed(0) ?? NOTHING} °C`,
      most ? `of ${most}` : "",
      look,
    );
  });
  fill("#gauges", [...gauge("Charge", soc ?? 0, percent(soc), energy, "level"), ...heat]);
  put("#advice b", state.advice?.words ?? NOTHING);
  fill(
    "#advice ul",
    (state.advice?.why ?? []).map((why) => make("li", why)),
  );
  const digits = kwhDigits(target?.lap_kwh);
  put(
    "#energy-now",
    target
      ? joined(
          `target ${target.lap_kwh.toFixed(digits)} kWh`,
          target.over_kwh != null && `now ${signed(target.over_kwh, digits)}`,
        )
      : "",
  );
  put(
    "#time-now",
    target
      ? joined(
          `target ${lapTime(target.lap_time_s)}`,
          state.last_lap_s && `last ${lapTime(state.last_lap_s)}`,
        )
      : "",
  );
}

function drawPlan(state, race) {
  const row = (tag, cells) => {
    const made = make("tr");
    made.append(...cells.filter(Boolean).map(([text, className]) => make(tag, text, className)));
    return made;
  };
  const crewed = race.drivers.length > 0;
  fill("#plan thead", [
    row("th", [["Laps", "text"], crewed && ["Driver", "text"], ["kWh"], ["Time"], ["Stop", "text"]]),
  ]);
  const rows = state.stints.map((stint) => {
    const jobs = [race.charges && percent(stint.leave_soc), stint.swap && "swap", stint.tyres && "tyres"];
    const then =
      stint.standing_s === null ? "flag" : [clock(stint.standing_s), ...jobs.filter(Boolean)].join(", ");
    return row("td", [
      [stint.first_lap === stint.last_lap ? stint.first_lap : `${stint.first_lap}–${stint.last_lap}`, "text"],
      crewed && [stint.driver ?? NOTHING, "text"],
      [stint.lap_kwh?.toFixed(kwhDigits(stint.lap_kwh)) ?? NOTHING],
      [lapTime(stint.lap_s)],
      [then, "text"],
    ]);
  });
  fill("#plan tbody", rows);
  put(
    "#plan-age",
    state.plan_lap && state.plan_lap < state.lap - 1 ? `from lap ${state.plan_lap}` : "",
    "warn",
  );
  const owed = ({ driven_s: driven, min_s: least, max_s: most }) =>
    driven < least ? ` (needs ${clock(least - driven)})` : most ? ` (${clock(most - driven)} left)` : "";
  put(
    "#drivers",
    joined(...state.drivers.map((each) => `${each.name} ${clock(each.driven_s)}${owed(each)}`)),
  );
}

// The race and its laps change seldom, so each is fetched when the state says that it has.
function fetched(path, then = () => {}) {
  let [version, value] = [null, null];
  return (latest) => {
    if (latest !== version) {
      version = latest;
      get(path).then(
        (answer) => then((value = answer)),
        () => (version = null),
      );
    }
    return value;
  };
}

const raceOf = fetched("/api/race", (race) => {
  put("#name", race.name);
  document.title = `${race.name} · Boxlap pit wall`;
  offerOrders(race);
});
const lapsOf = fetched("/api/laps?last=20");

follow(
  (state) => {
    const [race, laps] = [raceOf(state.wall), lapsOf(`${state.wall}/${state.laps_version}`)?.laps ?? []];
    drawHeader(state);
    drawOrders(state);
    if (!race) return;
    drawAnswers(state, race);
    drawCar(state);
    drawPlan(state, race);
    drawTower(state);
    drawMap(race.track, state);
    const digits = kwhDigits(state.target?.lap_kwh);
    drawLaps("#energy", laps, {
      value: "lap_kwh",
      target: "target_kwh",
      format: (kwh) => kwh.toFixed(digits),
      least: 0.03,
    });
    drawLaps("#times", laps, { value: "lap_s", target: "target_s", format: lapTime, least: 0.01 });
  },
  ({ ageS, wallIsGone, finished }) => {
    const what = finished
      ? "The race is over"
      : wallIsGone
        ? "No answer from the wall"
        : ageS === null
          ? "Waiting for the car"
          : "No word from the car";
    put("#age", ageS === null ? what : `${what}: this is ${ago(ageS)} old`);
    $("#links").classList.toggle("live", wallIsGone);
  },
);
