// The other cars: on the map, and in the timing tower.
import { $, NOTHING, ago, clock, fill, lapTime, make, put, shape, signed } from "./common.js";

const PADDING = 16;
const look = (car, state) =>
  car.is_us ? "us" : !state.class || car.class === state.class ? "rival" : "other";

// A function from a share of the lap to a point. The track is turned on its side if it fits better so.
function projection(track, width, height) {
  const fits = [track.points, track.points.map(([x, y]) => [-y, x])].map((points) => {
    const [[left, right], [bottom, top]] = [0, 1].map((axis) => {
      const values = points.map((point) => point[axis]);
      return [Math.min(...values), Math.max(...values)];
    });
    const scale = Math.min((width - 2 * PADDING) / (right - left), (height - 2 * PADDING) / (top - bottom));
    const fit = ([x, y]) => [
      width / 2 + scale * (x - (left + right) / 2),
      height / 2 - scale * (y - (top + bottom) / 2),
    ];
    return { scale, points: points.map(fit) };
  });
  const { points } = fits[fits[1].scale > 1.25 * fits[0].scale ? 1 : 0];
  return (place) => {
    const at = (((place % 1) + 1) % 1) * points.length;
    const [from, to] = [0, 1].map((next) => points[(Math.floor(at) + next) % points.length]);
    return from.map((value, axis) => value + (at % 1) * (to[axis] - value));
  };
}

let drawn = null;

function road(track, width, height) {
  const point = projection(track, width, height);
  const run = (from, to, steps) =>
    Array.from({ length: steps + 1 }, (_, index) => point(from + ((to - from) * index) / steps)).join(" ");
  const [[x, y], [nextX, nextY]] = [point(0), point(0.003)];
  const turn = `translate(${x} ${y}) rotate(${(180 / Math.PI) * Math.atan2(nextY - y, nextX - x)})`;
  const cars = shape("g", { id: "cars" });
  $("#map").replaceChildren(
    shape("polygon", { class: "road", points: run(0, 1, track.points.length) }),
    shape("polyline", { class: "lane", points: run(track.pit_entry - 1, track.pit_exit, 30) }),
    shape("path", { class: "line", d: "M0 -9V9", transform: turn }),
    cars,
  );
  return { track, width, height, point, run };
}

export function drawMap(track, state) {
  const { width, height } = $("#map").getBoundingClientRect();
  if (drawn?.track !== track || drawn.width !== width || drawn.height !== height)
    drawn = road(track, width, height);
  const dot = (place, className, radius, label = "") => {
    const group = shape("g", { class: `car ${className}`, transform: `translate(${drawn.point(place)})` });
    group.append(shape("circle", { r: radius }), shape("text", {}, label.slice(0, 3)));
    return group;
  };
  const dots = ["other", "rival", "us"].flatMap((kind) =>
    state.cars
      .filter((car) => look(car, state) === kind && car.place !== null)
      .map((car) =>
        dot(car.place, `${kind} ${car.in_pit ? "in-pit" : ""}`, kind === "us" ? 10 : 7.5, car.car),
      ),
  );
  if (state.rejoin) dots.splice(-1, 0, dot(state.rejoin.place, "rejoin", 10));
  const zone = ([from, to]) =>
    shape("polyline", { class: "zone", points: drawn.run(from, to + (to < from), 40) });
  fill("#cars", [...state.slow_zones.map(zone), ...dots]);
  put("#rejoin", rejoinWords(state));
}

function rejoinWords({ rejoin, class: ours }) {
  if (!rejoin) return "";
  const place = `P${rejoin.position}${ours ? ` (${rejoin.class_position} in class)` : ""}`;
  const near = [
    rejoin.ahead && `${rejoin.ahead.gap_s.toFixed(1)} s behind car ${rejoin.ahead.car}`,
    rejoin.behind && `${rejoin.behind.gap_s.toFixed(1)} s ahead of car ${rejoin.behind.car}`,
  ];
  return (
    [
      `Box now: stand ${clock(rejoin.standing_s)}, lose ${clock(rejoin.lost_s)}, out in ${place}`,
      ...near.filter(Boolean),
    ].join(", ") + "."
  );
}

function gap(car) {
  if (car.is_us || car.gap_s === null) return "";
  return Math.abs(car.gap_laps) >= 1 ? `${signed(Math.trunc(car.gap_laps), 0)} L` : signed(car.gap_s, 1);
}

let followed = null;

export function drawTower(state) {
  $("#class-choice").hidden = !state.class;
  const cars = state.cars.filter((car) => !$("#class-only").checked || look(car, state) !== "other");
  const rejoinsAfter = cars.findLast((car) => !car.is_us && car.position <= state.rejoin?.position);
  const rows = cars.map((car) => {
    const row = make(
      "tr",
      "",
      `${look(car, state)} ${car === rejoinsAfter && car.position > state.position ? "rejoin" : ""}`,
    );
    const due = car.next_stop_lap === null ? NOTHING : `L${car.next_stop_lap}`;
    const [stop, stopLook] = car.in_pit
      ? ["PIT", "boxing"]
      : car.is_gone
        ? ["out", "bad"]
        : car.is_overdue
          ? ["late", "warn"]
          : [due, ""];
    row.append(
      make("td", car.position),
      make("td", car.car, "text"),
      make("td", car.class ? `${car.class_position} ${car.class}` : "", "text"),
      make("td", gap(car)),
      make("td", lapTime(car.last_lap_s)),
      make("td", stop, stopLook),
    );
    return row;
  });
  fill("#tower tbody", rows);
  $("#tower").classList.toggle("old", state.field_is_stale);
  put("#field-age", state.field_is_stale ? `${ago(state.field_age_s)} old` : "");

  // The list follows our car when its place changes, and is otherwise the reader's to scroll.
  const [list, ours, key] = [$("#tower .scrolls"), $("#tower tr.us"), `${state.position}/${cars.length}`];
  if (ours && key !== followed) list.scrollTop = ours.offsetTop - list.clientHeight / 2;
  followed = key;
}
