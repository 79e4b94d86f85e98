import { $, NOTHING, ago, clock, counted, follow, percent, put } from "./common.js";

const ON_TARGET = 0.01; // of a lap's energy
const FULL_SCALE = 0.08;
const DELAY_S = 0.5; // about the age of what the page shows
const NOTICE_S = 4;
const FLAGS = { yellow: "YELLOW", safety_car: "SAFETY", code_60: "CODE 60", red: "RED", chequered: "FINISH" };
const FIGHTS = {
  overtake: ["ATTACK", "attack"],
  out_lap_overtake: ["ATTACK", "attack"],
  block: ["DEFEND", ""],
  let_through: ["LET BY", ""],
};

function tile(id, word, detail = "", look = "") {
  put(`#${id} b`, word);
  put(`#${id} span`, detail);
  $(`#${id}`).className = `${id === "pedal" ? "" : "live"} ${look}`;
}

function pedal({ cue, flag, stop, started, finished, speed_kmh: kmh }) {
  const speed = cue.target_kmh ? `${cue.target_kmh.toFixed(0)} km/h` : "";
  if (finished) return ["FINISH"];
  if (!started) return ["GRID"];
  if (stop) return stop.left_s < 0.05 && stop.is_final ? ["GO", "", "attack"] : ["WAIT", "", "stop"];
  if (!cue.valid) return ["NO CUE", "drive by eye", "stop"];
  if (flag in FLAGS && flag !== "chequered") return [FLAGS[flag], speed, flag === "red" ? "stop" : "caution"];
  if (cue.wait_for_flag) return ["SLOW", "wait for the flag", "caution"];
  const liftInS = cue.lift_in_m === null ? Infinity : cue.lift_in_m / Math.max(kmh / 3.6, 1);
  if (cue.lift || liftInS < DELAY_S) return ["LIFT", "", "lift"];
  return ["DRIVE", liftInS < NOTICE_S ? `lift in ${10 * Math.round(cue.lift_in_m / 10)} m` : speed];
}

function box({ stop, next_stop: next, cue, pit_closed: closed, stints }) {
  if (stop) return [clock(stop.left_s), "in the box", "called"];
  if (cue.box) return ["BOX BOX", closed ? "pit lane closed" : "this lap", "called"];
  if (!next) return stints.length ? ["NO STOP", "to the flag"] : [NOTHING];
  return [counted(next.in_laps, "LAP").toUpperCase(), "to the stop"];
}

function energy({ target }) {
  const share = target?.over_kwh == null ? null : target.over_kwh / target.lap_kwh;
  const width = 50 * Math.min(Math.abs(share ?? 0) / FULL_SCALE, 1);
  Object.assign($("#energy i").style, { left: `${share < 0 ? 50 - width : 50}%`, width: `${width}%` });
  if (share === null) return [NOTHING, "energy"];
  if (Math.abs(share) < ON_TARGET) return ["OK", "energy on target"];
  const size = `${percent(Math.abs(share))} of a lap`;
  return share > 0 ? ["OVER", size, "over"] : ["UNDER", size, "under"];
}

function fight({ cue }) {
  const [word, look] = FIGHTS[cue.action] ?? ["HOLD", ""];
  return [word, cue.rival ? `car ${cue.rival}` : "", look];
}

let latest = null;
follow(
  (state) => {
    latest = state;
    if (state.age_s === null) return;
    tile("box", ...box(state));
    tile("energy", ...energy(state));
    tile("fight", ...fight(state));
    put("#lap", `L${state.lap ?? NOTHING}`);
    put("#position", `P${state.class_position ?? state.position ?? NOTHING}`);
    put("#soc", percent(state.soc));
  },
  ({ stale, ageS }) =>
    tile(
      "pedal",
      ...(stale ? ["NO DATA", ageS === null ? "waiting for the car" : `for ${ago(ageS)}`] : pedal(latest)),
    ),
);
navigator.wakeLock?.request().catch(() => {});
