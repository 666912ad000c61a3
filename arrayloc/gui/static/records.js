// The record section, on which picks are added, moved and removed. Times are seconds after each row's zero.
import { byId, fixed, make, roundStep, text } from "./elements.js";
import { post, work } from "./server.js";
import { reworded, say } from "./words.js";

const SVG = "http://www.w3.org/2000/svg", NO_SAMPLE = -128, LANE_PX = 54, DRAG_PX = 4;
let desk, actions, section, spanS = null, shownFor, askedFor, focused, nudging;

const percent = (seconds) => `${(100 * (seconds - section.span_s[0])) / (section.span_s[1] - section.span_s[0])}%`;
const timeAt = (row, seconds) => new Date(Math.round(row.zero_ms + 1000 * seconds)).toISOString();

function viewing() {
  const filter = byId("filter").value, corners = filter === "own" ? [byId("low").value, byId("high").value] : filter.split(",");
  const [low, high] = corners.map((corner) => Number(corner) || null);
  return {
    event_id: desk.view.event.event_id, zero: byId("zero").value, rotated: byId("rotated").checked,
    components: byId("components").value.split(",").map(Number), low_hz: low, high_hz: high, span_s: spanS,
  };
}

export function showRecords(...given) {
  [desk, actions] = given;
  if (shownFor !== desk.view.event.event_id) {
    [shownFor, spanS, section, focused] = [desk.view.event.event_id, null, null, null];
    byId("section").replaceChildren();
  }
  if (section) draw();
  fetchSection();
}

function fetchSection() {
  byId("band").hidden = byId("filter").value !== "own";
  byId("unzoom").disabled = !spanS;
  [...(byId("rotated").checked ? "RT" : "NE")].forEach((name, at) => (byId("components").options[at + 1].text = name));
  const asked = (askedFor = viewing());
  work("drawing", async () => {
    if (asked !== askedFor) return;
    const answer = await post("records", asked);
    if (asked !== askedFor || asked.event_id !== desk.view?.event.event_id) return;
    section = answer;
    if (!byId("section").querySelector(".held")) draw();
  });
}

function draw() {
  const box = byId("section"), top = box.scrollTop, hadFocus = box.contains(document.activeElement) || document.activeElement === document.body;
  if (!section.rows.length) {
    byId("section-axis").replaceChildren();
    return box.replaceChildren(text(say("noRecords"), "quiet"));
  }
  box.replaceChildren(...section.rows.map(stationRow), ...(section.n_left_out ? [text(say("recordsLeftOut", section.n_left_out), "quiet")] : []));
  box.scrollTop = top;
  if (hadFocus) [...box.querySelectorAll(".pick")].find((mark) => mark.dataset.key === focused)?.focus({ preventScroll: true });
  const [start, end] = section.span_s, step = roundStep((end - start) / 12), ticks = [];
  for (let count = Math.ceil(start / step); count * step < end - 0.04 * (end - start); count++) {
    ticks.push(make("i", { style: `left: ${percent(count * step)}` }, `${Number((count * step).toFixed(4))}`));
  }
  byId("section-axis").replaceChildren(make("small", {}, say(byId("zero").value === "p" ? "afterP" : "afterOrigin")), make("div", {}, ...ticks));
}

function stationRow(row) {
  const picks = desk.view.arrivals.map((pick, at) => ({ ...pick, at })).filter((pick) => pick.site === row.station && pick.time);
  const lane = make("div", { className: "lane" },
    ...row.traces.flatMap(({ name, outline }, at) => [traceOf(outline), make("span", { className: "component", style: `top: ${LANE_PX * at}px` }, name)]),
    !row.traces.length && make("small", {}, reworded(row.note) || say("noComponent")),
    ...Object.entries(row.predicted_s).map(([wave, seconds]) => make("span", { className: "predicted", style: `left: ${percent(seconds)}` }, wave)));
  lane.append(...picks.filter((pick) => pick.wave || pick.phase).map((pick) => markOf(pick, row, lane)));
  lane.onpointerdown = (event) => {
    if (event.target.closest(".pick")) return;
    const band = make("span", { className: "zooming" }), from = secondsAt(lane, event);
    lane.append(band);
    follow(lane, event, (to) => Object.assign(band.style, { left: percent(Math.min(from, to)), right: `calc(100% - ${percent(Math.max(from, to))})` }), (to) => {
      band.remove();
      if (to != null) zoomTo([Math.min(from, to), Math.max(from, to)]);
      else if (byId("tool").value) place(byId("tool").value, row, picks, from);
    });
  };
  const element = make("div", { className: `station ${row.station === desk.view.arrivals[desk.pick]?.site ? "chosen" : ""}` },
    make("div", { title: reworded(row.note) }, make("b", {}, row.station), make("small", {}, `${fixed(row.distance_km, 1)} km`), row.note && row.traces.length && make("small", { className: "remark" }, reworded(row.note))), lane);
  element.dataset.station = row.station;
  return element;
}

// Each unbroken stretch is one shape: out along the greatest values, and back along the least.
function traceOf([least, greatest]) {
  let shape = "", out = [], back = [];
  for (let step = 0; step <= least.length; step++) {
    if (step < least.length && least[step] !== NO_SAMPLE) {
      out.push(`${step + 0.5} ${-greatest[step]}`);
      back.push(`${step + 0.5} ${-least[step]}`);
    } else if (out.length) [shape, out, back] = [`${shape}M${out.join(" ")} ${back.reverse().join(" ")}z`, [], []];
  }
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS(SVG, tag));
  svg.setAttribute("viewBox", `0 -135 ${least.length} 270`);
  svg.setAttribute("preserveAspectRatio", "none");
  path.setAttribute("d", shape);
  svg.append(path);
  return svg;
}

function secondsAt(lane, { clientX }) {
  const { left, width } = lane.getBoundingClientRect(), [start, end] = section.span_s;
  return start + Math.min(Math.max((clientX - left) / width, 0), 1) * (end - start);
}

// `ended` gets null after a click, and the time under the pointer after a drag.
function follow(lane, first, moved, ended) {
  if (first.button) return;
  let isDragged = false;
  const release = () => {
    lane.classList.remove("held");
    lane.onpointermove = lane.onpointerup = lane.onpointercancel = null;
  };
  lane.classList.add("held");
  lane.setPointerCapture(first.pointerId);
  lane.onpointermove = (event) => (isDragged ||= Math.abs(event.clientX - first.clientX) >= DRAG_PX) && moved(secondsAt(lane, event));
  lane.onpointerup = (event) => {
    release();
    ended(isDragged ? secondsAt(lane, event) : null);
  };
  lane.onpointercancel = () => {
    release();
    draw();
  };
}

function markOf(pick, row, lane) {
  let seconds = (Date.parse(pick.time) - row.zero_ms) / 1000;
  const eventId = desk.view.event.event_id, residual = pick.residual_s == null ? "" : ` · ${say("residual")} ${fixed(pick.residual_s, 2)}`;
  const mark = make("button", {
    className: `pick ${pick.wave ?? pick.phase[0]} ${pick.used || (!desk.view.located && pick.input_weight !== 0) ? "" : "unused"}`, style: `left: ${percent(seconds)}`,
    ariaLabel: `${row.station} ${pick.input_phase}`, title: `${pick.time.slice(11, 23)} UTC${residual}`, disabled: !pick.key,
    hidden: seconds < section.span_s[0] || seconds > section.span_s[1],
    onfocus() {
      focused = mark.dataset.key;
      actions.choosePick(pick.at);
    },
  }, make("span", {}, pick.input_phase));
  mark.dataset.key = String(pick.key);
  const move = (to) => actions.change({ action: "pick", pick: pick.key, time: timeAt(row, to), use: true }, eventId);
  mark.onpointerdown = (event) => {
    const offset = seconds - secondsAt(lane, event);
    mark.focus({ preventScroll: true });
    follow(lane, event, (to) => (mark.style.left = percent(to + offset)), (to) => to != null && move(to + offset));
  };
  mark.onkeydown = (event) => {
    const sign = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (["Delete", "Backspace"].includes(event.key)) actions.change({ action: "remove", pick: pick.key }, eventId);
    if (!sign) return;
    event.preventDefault();
    mark.style.left = percent((seconds += sign * (event.shiftKey ? 0.1 : 0.01)));
    lane.classList.add("held");
    if (nudging?.mark === mark) clearTimeout(nudging.timer); // a run of key presses is one step
    nudging = { mark, timer: setTimeout(() => move(seconds), 350) };
  };
  return mark;
}

// The station's pick of this wave goes there: that in use, or else the nearest. If it has none, it gets one.
function place(wave, row, picks, seconds) {
  const time = timeAt(row, seconds), apart = (pick) => Math.abs(Date.parse(pick.time) - Date.parse(time));
  const [pick] = picks.filter((each) => each.wave === wave && each.key).sort((a, b) => b.used - a.used || apart(a) - apart(b));
  actions.change(pick ? { action: "pick", pick: pick.key, time, use: true } : { action: "add", station: row.station, phase: wave, time });
}

function zoomTo(span) {
  spanS = span;
  fetchSection();
}

function scaleSpan(factor, shift = 0) {
  if (!section?.span_s) return;
  const [start, end] = spanS ?? section.span_s, middle = (start + end) / 2 + shift * (end - start), half = Math.min((factor * (end - start)) / 2, 3000);
  zoomTo([middle - half, middle + half]);
}

export function chooseStation(station) {
  for (const row of byId("section").querySelectorAll(".station")) row.classList.toggle("chosen", row.dataset.station === station);
}

const useTool = (wave) => () => (byId("tool").value = byId("tool").value === wave ? "" : wave);
export const recordKeys = {
  p: useTool("P"), s: useTool("S"), Escape: useTool(""), "+": () => scaleSpan(0.5), "=": () => scaleSpan(0.5), "-": () => scaleSpan(2),
  ",": () => scaleSpan(1, -0.25), ".": () => scaleSpan(1, 0.25),
};

for (const id of ["components", "rotated", "filter", "low", "high", "zero", "tool"]) {
  byId(id).onchange = ({ target }) => {
    if (target.tagName === "SELECT") target.blur(); // so that the keys are the desk's again
    if (id === "zero") spanS = null;
    if (id !== "tool" && target.reportValidity()) fetchSection();
  };
}
byId("unzoom").onclick = () => zoomTo(null);
