// The last laps as dots, against their targets as a line.
import { $, fill, shape } from "./common.js";

const LAPS_SHOWN = 20;
const MARGIN = { left: 42, right: 6, top: 7, bottom: 17 };

// `least` is the smallest range, as a share of the value, so that noise does not look like news.
export function drawLaps(selector, allLaps, { value, target, format, least }) {
  const { width, height } = $(selector).getBoundingClientRect();
  const laps = allLaps.slice(-LAPS_SHOWN);
  // A stop or a caution would flatten the racing laps, so such a lap stays at the edge.
  const racing = laps.filter((lap) => !lap.kind);
  const values = (racing.length ? racing : laps)
    .flatMap((lap) => [lap[value], lap[target]])
    .filter(Number.isFinite);
  if (!values.length || height < 30) return fill(selector, []);

  const middle = (Math.min(...values) + Math.max(...values)) / 2;
  const half = Math.max(0.6 * (Math.max(...values) - Math.min(...values)), least * Math.abs(middle), 1e-3);
  const [first, count] = [laps[0].lap, Math.max(laps.at(-1).lap - laps[0].lap + 1, 8)];
  const step = (width - MARGIN.left - MARGIN.right) / count;
  const x = (lap) => MARGIN.left + (lap - first + 0.5) * step;
  const y = (each) => {
    const share = Math.min(Math.max((middle + half - each) / (2 * half), 0), 1);
    return MARGIN.top + share * (height - MARGIN.top - MARGIN.bottom);
  };

  const parts = [middle - 0.8 * half, middle, middle + 0.8 * half].flatMap((level) => [
    shape("path", { class: "grid", d: `M${MARGIN.left} ${y(level)}H${width - MARGIN.right}` }),
    shape("text", { x: MARGIN.left - 5, y: y(level) + 4, "text-anchor": "end" }, format(level)),
  ]);
  parts.push(shape("text", { x: MARGIN.left - 5, y: height - 2, "text-anchor": "end" }, "lap"));
  const every = Math.ceil(30 / step);
  for (const lap of laps) {
    const at = x(lap.lap);
    if (lap.lap % every === 0)
      parts.push(shape("text", { x: at, y: height - 2, "text-anchor": "middle" }, lap.lap));
    if (lap[target] != null && Math.abs(lap[target] - middle) <= half) {
      parts.push(shape("path", { class: "target", d: `M${at - step / 2} ${y(lap[target])}h${step}` }));
    }
    if (lap[value] == null) continue;
    const beyond = Math.abs(lap[value] - middle) > half ? Math.sign(lap[value] - middle) : 0;
    const [look, level] = [`driven ${lap.kind ?? ""}`, y(lap[value])];
    const mark = beyond
      ? shape("path", { class: look, d: `M${at} ${level - 5 * beyond}l5 ${8 * beyond}h-10z` })
      : shape("circle", { class: look, cx: at, cy: level, r: 3.5 });
    const against = lap[target] == null ? "" : `, target ${format(lap[target])}`;
    mark.append(shape("title", {}, `Lap ${lap.lap}: ${format(lap[value])}${against}`));
    parts.push(mark);
  }
  fill(selector, parts);
}
