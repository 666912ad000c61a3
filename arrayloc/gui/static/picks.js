// The table of an event's picks.
import { byId, clock, fill, fixed, heading, make, menu, table } from "./elements.js";
import { reworded, say } from "./words.js";

const SORTED_BY = {
  station: (row) => row.station, timeUtc: (row) => row.time, time: (row) => row.time_s, distance: (row) => row.distance_km,
  azimuth: (row) => row.azimuth_deg, residual: (row) => row.residual_s && Math.abs(row.residual_s),
};
let order = { by: "distance", sign: 1 }, shownFor;

const isOff = (row) => row.edit?.use === false || row.input_weight === 0;

function remarkOn(row) {
  const { edit } = row, movedS = edit?.new_time && (Date.parse(edit.new_time) - Date.parse(edit.time)) / 1000;
  return [
    reworded(row.reason), (row.source === "waveform" || edit?.uncertainty_s) && say("fromRecord"), row.source === "array" && say("fromArray"),
    edit?.added && !edit.uncertainty_s && say("wasAdded"), edit?.new_phase && say("wasNamed", edit.phase),
    movedS && say("wasMoved", `${movedS > 0 ? "+" : ""}${fixed(movedS, 2)}`),
  ].filter(Boolean).join(" · ");
}

export function showPicks(desk, actions) {
  const { view, catalogue } = desk, rows = view.arrivals.map((row, at) => ({ ...row, at }));
  const named = (key, row) => `${say(key)} ${row.station} ${row.input_phase}`;
  const change = (row, step) => actions.change({ action: "pick", pick: row.key, ...step }, view.event.event_id);
  // A tick means that the solution rests on the pick. Without a solution, it means that the pick was tried.
  const tick = (row) => {
    const isRejected = row.is_unusable || (view.located && !row.used && !isOff(row));
    return make("input", {
      type: "checkbox", checked: !isOff(row) && !isRejected, disabled: !row.key || isRejected, ariaLabel: named("use", row),
      title: isRejected && !row.is_unusable ? say("rejected") : "", onchange: ({ target }) => change(row, { use: target.checked }),
    });
  };
  const phase = (row) => (!row.key ? row.input_phase : menu(
    [...new Set([row.input_phase, ...catalogue.phases])].map((name) => [name, name]), row.input_phase, named("phase", row), (name) => change(row, { phase: name })));
  const weight = (row) => (!row.key || row.is_unusable || isOff(row) ? "" : make("input", {
    type: "number", min: 0, max: 1, step: "any", required: true, value: row.input_weight ?? 1, ariaLabel: named("weight", row),
    onchange: ({ target }) => target.reportValidity() && change(row, target.valueAsNumber ? { weight: target.valueAsNumber } : { use: false }),
  }));
  const remark = (row) => make("span", {}, remarkOn(row), " ", row.edit?.added && !row.edit.uncertainty_s
    && make("button", { ariaLabel: named("remove", row), onclick: () => change(row, { action: "remove" }) }, say("remove")));
  const columns = {
    use: tick, station: (row) => row.station, phase, takenAs: (row) => row.phase,
    [rows.some((row) => row.time) ? "timeUtc" : "time"]: (row) => clock(row).slice(row.time ? 11 : 0),
    distance: (row) => fixed(row.distance_km, 1), azimuth: (row) => fixed(row.azimuth_deg, 0),
    residual: (row) => fixed(row.residual_s, 2), weight, remark,
  };
  // A pick that has no distance stays beside its station's others.
  const nearKm = new Map(rows.filter((row) => row.distance_km != null).map((row) => [row.station, row.distance_km]));
  const placeKm = new Map(view.stations.map((row) => [row.station, Math.hypot(row.east_km - (view.event.x_km ?? 0), row.north_km - (view.event.y_km ?? 0))]));
  const value = order.by === "distance" ? (row) => nearKm.get(row.station) ?? placeKm.get(row.site) : SORTED_BY[order.by];
  rows.sort((a, b) => (value(a) == null) - (value(b) == null) || order.sign * ((value(a) > value(b)) - (value(a) < value(b))));

  const box = byId("arrivals"), isSame = shownFor === view.event.event_id;
  const top = isSame ? box.querySelector(".scroll")?.scrollTop : 0;
  const focused = isSame && box.contains(document.activeElement) && document.activeElement.type === "checkbox" && document.activeElement.ariaLabel;
  fill("arrivals", make("div", { className: "line" }, heading("role_picks"), !catalogue.locked && make("small", {}, say("picksHelp"))),
    table(columns, rows, (row) => `${row.used ? "" : "unused"} ${row.edit ? "edited" : ""}`));
  Object.keys(columns).forEach((by, at) => {
    if (by in SORTED_BY) box.querySelectorAll("th")[at].replaceChildren(make("button", {
      ariaSort: by !== order.by ? null : order.sign > 0 ? "ascending" : "descending",
      onclick() {
        order = { by, sign: by === order.by ? -order.sign : by === "residual" ? -1 : 1 };
        showPicks(desk, actions);
      },
    }, say(by)));
  });
  box.querySelectorAll("tbody tr").forEach((line, place) => {
    line.dataset.at = rows[place].at;
    line.classList.toggle("chosen", rows[place].at === desk.pick);
    line.onclick = () => actions.choosePick(rows[place].at);
  });
  box.querySelector(".scroll").scrollTop = top;
  if (focused) [...box.querySelectorAll("input")].find((input) => input.ariaLabel === focused)?.focus({ preventScroll: true });
  shownFor = view.event.event_id;
}

export function choosePickRow(at) {
  const box = byId("arrivals").querySelector(".scroll");
  for (const line of box.querySelectorAll("tbody tr")) {
    if (!line.classList.toggle("chosen", Number(line.dataset.at) === at)) continue;
    box.scrollTop = Math.min(Math.max(box.scrollTop, line.offsetTop + line.offsetHeight - box.clientHeight), line.offsetTop - 26);
  }
}
