// What both pages share. All text goes in through `textContent`, so a name from a feed is never markup.

const PAUSE_MS = 100;
const TICK_MS = 250;
const PATIENCE_MS = 2000;
const SVG = "http://www.w3.org/2000/svg";
export const NOTHING = "–";

export const $ = (selector) => document.querySelector(selector);

export function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function shape(tag, attributes, text = "") {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

export function put(selector, text, className) {
  const element = $(selector);
  if (element.textContent !== String(text)) element.textContent = text;
  if (className !== undefined) element.className = className;
}

// Replaces an element's children only if they differ, so that a selection or a tooltip lasts.
export function fill(selector, children) {
  const element = $(selector);
  const same = element.children.length === children.length;
  if (!same || children.some((child, index) => !child.isEqualNode(element.children[index]))) {
    element.replaceChildren(...children);
  }
}

const two = (number) => String(number).padStart(2, "0");

export function clock(seconds) {
  if (seconds == null) return NOTHING;
  const whole = Math.max(Math.round(seconds), 0);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

export function lapTime(seconds) {
  if (seconds == null) return NOTHING;
  const tenths = Math.round(10 * seconds);
  return `${clock(Math.floor(tenths / 10))}.${tenths % 10}`;
}

export function signed(value, digits) {
  const size = Math.abs(value).toFixed(digits);
  return `${Number(size) === 0 ? "" : value < 0 ? "−" : "+"}${size}`;
}

export const percent = (share) => (share == null ? NOTHING : `${(100 * share).toFixed(0)}\u00a0%`);
export const ago = (seconds) => (seconds < 90 ? `${Math.round(seconds)} s` : clock(seconds));
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const kwhDigits = (lapKwh) => (lapKwh < 1 ? 3 : 2); // a kart's lap takes a twentieth of a GT car's

// The token comes in the address that `boxlap wall` prints. It is kept for this tab, and out of sight.
export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (value) => (value ? sessionStorage.setItem("token", value) : sessionStorage.removeItem("token")),
};
function takeToken() {
  const given = new URLSearchParams(location.search).get("token");
  const found = given ?? new URLSearchParams(location.hash.slice(1)).get("token");
  if (found) {
    token.set(found);
    history.replaceState(null, "", location.pathname);
  }
}
takeToken();
addEventListener("hashchange", takeToken);

export async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.status === 401) location.reload(); // the wall has a new token, and will ask for it
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

// Calls `show` with each new state, and `age` with the age of what is shown, even if the wall is gone.
export function follow(show, age) {
  let [last, heardMs] = [null, performance.now()];
  function tell() {
    const silentS = (performance.now() - heardMs) / 1000;
    const ageS = last?.age_s == null ? null : last.age_s + silentS;
    const stale = ageS === null || ageS > last.stale_after_s;
    document.body.classList.toggle("stale", stale);
    age({ stale, ageS, wallIsGone: silentS > PATIENCE_MS / 1000, finished: last?.finished });
  }
  async function poll() {
    const state = await get(`/api/state?after=${last?.version ?? ""}`).catch(() => null);
    setTimeout(poll, state ? PAUSE_MS : PATIENCE_MS / 2);
    if (!state) return;
    [last, heardMs] = [state, performance.now()];
    show(state);
    document.body.dataset.timeS = state.time_s; // the race time of what is shown
    tell();
  }
  setInterval(tell, TICK_MS);
  poll();
}
