// The list of events. Only the rows in sight are on the page, so its length costs nothing.
import { byId, fixed, make, stamp } from "./elements.js";
import { language, say, wordsOf } from "./words.js";

const ROW_PX = 26;
const GRADES = ["excellent", "good", "fair", "poor", "failed"];
let desk, actions, shown = [], columns = {}, order = { by: "order", sign: 1 };

const gradeOf = (row) => (row.depth_km == null ? "failed" : row.quality);
const timeOf = (row) => (row.time_ms != null ? stamp(row.time_ms + (row.ahead_ms ?? 0)).slice(0, 19) : fixed(row.time_s, 2));
export const labelOf = (row) => row.label ?? row.event_id;
export const magnitudeOf = (row) => (row.magnitude == null ? "" : `${row.magnitude_type || "M"} ${fixed(row.magnitude, 1)}`);
export const shownEvents = () => shown;

function columnsOf(events) {
  const has = (name) => events.some((row) => row[name] != null && row[name] !== "");
  const { local_time: zone } = desk.catalogue;
  return {
    state: { width: "30px", heading: () => "✓", value: (row) => 2 * row.reviewed + row.edited, text: (row) => `${row.reviewed ? "✓" : ""}${row.edited ? "*" : ""}` },
    time: {
      width: "136px", value: (row) => row.time_ms ?? row.time_s, text: timeOf,
      heading: () => (has("time_ms") ? say("timeIn", zone ? zoneName(zone) : "UTC") : say("origin")),
    },
    ...(has("magnitude") && { magnitude: { width: "54px", heading: () => say("magnitudeShort"), value: (row) => row.magnitude, text: magnitudeOf } }),
    ...(has("ml") && { ml: { width: "32px", heading: () => "ML", value: (row) => row.ml, text: (row) => fixed(row.ml, 1) } }),
    ...(has("place")
      ? { place: { width: "minmax(0, 1fr)", value: (row) => row.place || null, text: (row) => row.place || labelOf(row) } }
      : { event: { width: "minmax(0, 1fr)", value: labelOf, text: labelOf } }),
    grade: { width: "62px", value: (row) => GRADES.indexOf(gradeOf(row)), text: (row) => say(gradeOf(row)) },
  };
}

export const zoneName = (zone) => (zone === "+08:00" ? say("beijingShort") : zone);

export function setEvents(...given) {
  [desk, actions] = given;
  columns = columnsOf(desk.catalogue.events);
  if (!(order.by in columns)) order = { by: "order", sign: 1 };
  if (!desk.catalogue.events.some((row) => row.event_id === desk.wanted && chosenBy()(row))) [byId("search").value, byId("which").value] = ["", "all"];
  arrange();
}

// A word such as m>3 or rms>0.5 compares; any other must be in the event's text.
function testOf(word) {
  const [, name, sign, limit] = word.match(/^(m|ml|depth|rms)(>=|<=|>|<)(-?\d+\.?\d*)$/) ?? [];
  if (name) {
    const valueOf = (row) => ({ m: row.magnitude ?? row.ml, ml: row.ml, depth: row.depth_km, rms: row.rms_s })[name] ?? NaN;
    return (row) => (sign[0] === ">" ? valueOf(row) > limit : valueOf(row) < limit) || (sign[1] && valueOf(row) === Number(limit));
  }
  return (row) => (row.text ??= [labelOf(row), timeOf(row), magnitudeOf(row), row.place, row.event_type, ...wordsOf(gradeOf(row))]
    .join(" ").normalize("NFKC").toLowerCase()).includes(word);
}

function chosenBy() {
  const words = byId("search").value.normalize("NFKC").toLowerCase().replace(/\s*([<>]=?)\s*/g, "$1").split(/\s+/).filter(Boolean);
  const which = { all: () => true, open: (row) => !row.reviewed, reviewed: (row) => row.reviewed, edited: (row) => row.edited };
  const tests = [which[byId("which").value], ...words.map(testOf)];
  return (row) => tests.every((test) => test(row));
}

function arrange() {
  const value = columns[order.by]?.value ?? ((row) => row.order), collator = new Intl.Collator(language, { numeric: true });
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  shown = desk.catalogue.events.filter(chosenBy()).map((row) => [value(row), row])
    .sort(([a], [b]) => (a == null) - (b == null) || (a != null && order.sign * compare(a, b))).map(([, row]) => row);
  drawList();
  actions.listChanged();
}

// The row keeps its place until the list is next sorted or searched, so that nothing jumps.
export function updateEvent(listed) {
  Object.assign(desk.catalogue.events.find((row) => row.event_id === listed.event_id), listed, { text: null });
  drawList();
}

export function neighbour(by) {
  const at = shown.findIndex((row) => row.event_id === desk.wanted);
  return shown[at < 0 ? 0 : at + by]?.event_id;
}

export function reveal() {
  const top = ROW_PX * shown.findIndex((row) => row.event_id === desk.wanted), box = byId("list-scroll");
  if (top >= 0) box.scrollTop = Math.min(Math.max(box.scrollTop, top + 2 * ROW_PX - box.clientHeight), top - ROW_PX);
  drawRows();
}

export function drawList() {
  const { events } = desk.catalogue, focused = [...byId("list-head").children].indexOf(document.activeElement);
  byId("list").style.setProperty("--columns", Object.values(columns).map(({ width }) => width).join(" "));
  byId("list-head").replaceChildren(...Object.entries(columns).map(([name, { heading }]) => make("button", {
    role: "columnheader", title: say(`about_${name}`), ariaSort: name !== order.by ? null : order.sign > 0 ? "ascending" : "descending",
    onclick() {
      order = { by: name, sign: order.by === name ? -order.sign : 1 };
      arrange();
      byId("list-scroll").scrollTop = 0;
    },
  }, heading?.() ?? say(name))));
  byId("list-head").children[focused]?.focus();
  byId("list-rows").style.height = `${ROW_PX * shown.length}px`;
  const count = (test) => events.reduce((sum, row) => sum + Boolean(test(row)), 0);
  byId("list-count").textContent = say("listCount", shown.length, events.length, count((row) => row.depth_km != null), count((row) => row.reviewed));
  drawRows();
}

function drawRows() {
  const box = byId("list-scroll"), first = Math.max(Math.floor(box.scrollTop / ROW_PX) - 5, 0);
  const inSight = shown.slice(first, first + Math.ceil(box.clientHeight / ROW_PX) + 10);
  byId("list-rows").replaceChildren(...inSight.map((row, offset) => make("div", {
    role: "row", className: row.depth_km == null ? "untimed" : "", ariaSelected: row.event_id === desk.wanted, style: `top: ${ROW_PX * (first + offset)}px`,
    title: [labelOf(row), row.place].filter(Boolean).join(" · "), onclick: () => actions.show(row.event_id),
  }, ...Object.entries(columns).map(([name, { text }]) =>
    make("span", { role: "gridcell", className: name === "grade" ? gradeOf(row) : name }, text(row))))));
}

byId("list-scroll").onscroll = drawRows;
byId("search").oninput = byId("which").onchange = () => {
  arrange();
  reveal();
};
byId("which").addEventListener("change", ({ target }) => target.blur());
new ResizeObserver(() => desk?.catalogue && drawRows()).observe(byId("list-scroll"));
