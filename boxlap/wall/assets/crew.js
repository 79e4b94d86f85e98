// What the crew can do: give orders, and ask what if.
import { $, ago, clock, counted, fill, make, put, signed, token } from "./common.js";

const PATIENCE_MS = 10000;
const LOOKS = { sent: "warn", acknowledged: "good", refused: "bad", expired: "bad" };

function number(text) {
  const value = Number(text.replace(",", "."));
  if (!text || !Number.isFinite(value)) throw new Error("That order needs a number.");
  return value;
}

// Each has a hint for a value to type or a list to choose from, and makes the order's body of that value.
function otherOrders(race) {
  const share = (order) => ({ hint: "% more", body: (text) => ({ order, share: number(text) / 100 }) });
  return {
    ...(race.charges && {
      "Charge to": { hint: "%", body: (text) => ({ order: "charge_to", soc: number(text) / 100 }) },
    }),
    Reserve: { hint: "kWh", body: (text) => ({ order: "reserve", kwh: number(text) }) },
    "Push by": share("push"),
    "Save by": { ...share("save"), hint: "% less" },
    Overtaking: {
      choices: ["allowed", "forbidden"],
      body: (text) => ({ order: "no_overtaking", on: text === "forbidden" }),
    },
    ...(race.charges && {
      "Charger out": {
        hint: "for: 10m, all",
        body: (text) => ({ order: "charger_out", for_s: ["", "all"].includes(text) ? null : text }),
      },
    }),
    Flag: {
      choices: race.flags.map((flag) => flag.replaceAll("_", " ")),
      body: (flag) => ({ order: "flag", flag }),
    },
    "Race ends at": { hint: "1h05m, auto", body: (text) => ({ order: "race_end", time_s: text }) },
    ...(race.drivers.length && {
      "Next driver": { choices: race.drivers, body: (driver) => ({ order: "next_driver", driver }) },
    }),
  };
}

async function post(path, body) {
  if (!token.get()) {
    $("#token").focus();
    throw new Error("Enter the wall's token first.");
  }
  const headers = { Authorization: `Bearer ${token.get()}`, "Content-Type": "application/json" };
  const options = {
    method: "POST",
    headers,
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  };
  const response = await fetch(path, options).catch(() => {
    throw new Error("The wall did not answer.");
  });
  if (response.status === 401) token.set(null);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

async function order(button, body) {
  button.disabled = true;
  try {
    await post("/api/orders", body());
    put("#order-error", "");
  } catch (error) {
    put("#order-error", error.message);
  }
  button.disabled = false;
}

function outcomeRow(option, answer) {
  const range = ([low, high]) => (low === high ? "" : `${low}–${high}`);
  const cell = (text, detail, className = "") => {
    const made = make("td", text, className);
    made.append(make("small", detail));
    return made;
  };
  const row = make("tr");
  const places = option.class_position === null ? "position" : "class_position";
  const lap = option.name.startsWith("Box") ? "" : `L${option.box_lap}, `;
  const plan = option.stops
    ? `${lap}${clock(option.standing_s)}, ${counted(option.stops, "stop").replace(" ", "\u00a0")}`
    : "no stop";
  const within = ([low, high], digits) => `±${((high - low) / 2).toFixed(digits)}`;
  row.append(
    cell(option.name, option.harm ?? plan, `text ${option.harm ? "bad" : ""}`),
    answer.takes_the_flag
      ? cell(
          `${Math.round(option.flag_laps)} L ${clock(option.finish_s)}`,
          `${within(option.spread.finish_s, 0)} s`,
        )
      : cell(option.laps.toFixed(2), within(option.spread.laps, 2)),
    cell(`P${option[places]}`, range(option.spread[places])),
    cell(
      option.cost_s === null ? "" : `${signed(option.cost_s, Math.abs(option.cost_s) < 10 ? 1 : 0)} s`,
      "",
    ),
  );
  return row;
}

async function whatIf(button) {
  const buttons = document.querySelectorAll("#what-if button");
  for (const each of buttons) each.disabled = true;
  try {
    const answer = await post("/api/what-if", { what_if: button.dataset.whatIf, flag: button.dataset.flag });
    const [head, inClass] = [make("tr"), answer.options[0].class_position !== null];
    head.append(
      ...["", answer.takes_the_flag ? "At the flag" : "Laps", inClass ? "Class" : "Place", "Costs"].map(
        (text) => make("th", text),
      ),
    );
    fill("#what-if thead", [head]);
    fill(
      "#what-if tbody",
      answer.options.map((option) => outcomeRow(option, answer)),
    );
    put("#asked", `asked on lap ${answer.lap}, at ${clock(answer.time_s)}`);
    put("#what-if-note", answer.notes.join(" "), "");
    $("#what-if table").hidden = false;
  } catch (error) {
    $("#what-if table").hidden = true;
    put("#asked", "");
    put("#what-if-note", error.message, "bad");
  }
  for (const each of buttons) each.disabled = false;
}

let others = {};

function chooseOther() {
  const { hint = "", choices } = others[$("#other-kind").value];
  Object.assign($("#other-value"), { hidden: Boolean(choices), placeholder: hint, value: "" });
  $("#other-choice").hidden = !choices;
  $("#other-choice").replaceChildren(...(choices ?? []).map((choice) => new Option(choice, choice)));
}

export function offerOrders(race) {
  others = otherOrders(race);
  $("#other-kind").replaceChildren(...Object.keys(others).map((name) => new Option(name)));
  $("[data-what-if=charger]").hidden = !race.charges;
  chooseOther();
}

export function drawOrders(state) {
  $("#unlock").hidden = Boolean(token.get());
  put("#standing", state.standing_orders.join(" · "));
  const items = state.orders.toReversed().map((each) => {
    const item = make("li");
    const details = [
      `${ago(each.age_s)} ago`,
      each.source === "wall" ? "" : `from ${each.source}`,
      each.reason,
    ];
    item.append(make("span", each.words), make("b", each.state, LOOKS[each.state]));
    item.append(make("small", details.filter(Boolean).join(" · ")));
    return item;
  });
  fill("#order-list", items);
}

for (const button of document.querySelectorAll("[data-order]")) {
  button.onclick = () => order(button, () => ({ order: button.dataset.order }));
}
for (const button of document.querySelectorAll("[data-what-if]")) button.onclick = () => whatIf(button);
$("#other-kind").onchange = chooseOther;
$("#other").onsubmit = (event) => {
  event.preventDefault();
  const { choices, body } = others[$("#other-kind").value];
  order($("#other button"), () => body(choices ? $("#other-choice").value : $("#other-value").value.trim()));
};
$("#unlock").onsubmit = (event) => {
  event.preventDefault();
  token.set($("#token").value.trim());
  $("#token").value = "";
  put("#order-error", "");
};
