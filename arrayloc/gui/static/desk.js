// The review: which event and which pick are chosen, and the steps that change them.
import { byId, fill } from "./elements.js";
import { showBearings, showFigures, showSolution, showWarnings } from "./event.js";
import { drawList, neighbour, reveal, setEvents, shownEvents, updateEvent } from "./list.js";
import { drawMap, frameAll, setBase } from "./map.js";
import { choosePickRow, showPicks } from "./picks.js";
import { drawResiduals, drawSpace } from "./plots.js";
import { chooseStation, recordKeys, showRecords } from "./records.js";
import { get, post, recalled, remember, work } from "./server.js";
import { language, reworded, say } from "./words.js";

// `wanted` runs ahead of `view` while a key is held down. `pick` is a place among the view's arrivals.
export const desk = { catalogue: null, view: null, wanted: null, pick: null, tab: "map" };

const isShown = () => desk.view && !byId("review").hidden;

export function forget() {
  Object.assign(desk, { catalogue: null, view: null, wanted: null, pick: null, tab: "map" });
}

export async function openCatalogue(catalogue, whenReady) {
  const columns = Object.entries(catalogue.events);
  const events = catalogue.events.event_id.map((_, order) => {
    const row = { order };
    for (const [name, values] of columns) row[name] = values[order];
    return row;
  });
  const kept = events.find((row) => row.event_id === recalled("event"));
  const wanted = (kept ?? events.find((row) => !row.reviewed) ?? events[0]).event_id;
  const view = await get("event", { event: wanted });
  Object.assign(desk, { catalogue: { ...catalogue, events }, view, wanted, pick: null });
  remember("event", wanted);
  if (desk.tab === "records" && !catalogue.has_records) desk.tab = "map";
  setEvents(desk, actions);
  frameAll();
  whenReady();
  showDesk();
  await refreshMap();
}

export async function refreshMap() {
  if (desk.catalogue) setBase(await get("basemap"));
  if (isShown()) showTab();
}

export function showDesk() {
  if (!isShown()) return;
  const { catalogue } = desk, isLone = catalogue.events.length === 1;
  byId("review").classList.toggle("lone", isLone);
  const hidden = { catalogue: isLone, steps: isLone, "map-all": isLone, tools: catalogue.locked, "depth-tools": !catalogue.holds_depth };
  for (const [id, isHidden] of Object.entries(hidden)) byId(id).hidden = Boolean(isHidden);
  document.querySelector("[data-tab=records]").hidden = !catalogue.has_records;
  fill("locked", reworded(catalogue.locked));
  fill("aside", catalogue.n_aside && say("setAside", catalogue.n_aside));
  showWarnings(catalogue);
  drawList();
  reveal();
  showEvent();
}

function showEvent() {
  if (!isShown()) return;
  showSolution(desk);
  showBearings(desk.view);
  showPicks(desk, actions);
  showTab();
}

function showTab() {
  const { tab, view } = desk;
  for (const button of byId("tabs").children) {
    button.ariaSelected = button.dataset.tab === tab;
    byId(`tab-${button.dataset.tab}`).hidden = button.dataset.tab !== tab;
  }
  byId("views").className = ["records", "figures"].includes(tab) || !view.located ? "wide" : "";
  byId("plots").hidden = byId("view3d").hidden = !view.located;
  if (view.located) drawResiduals(desk, actions);
  if (tab === "map") drawMap(desk, shownEvents(), actions);
  if (tab === "space" && view.located) drawSpace(byId("view3d"), view);
  if (tab === "records") showRecords(desk, actions);
  if (tab === "figures") {
    work("drawing", async () => view === desk.view && showFigures(view, (await get("figures", { event: view.event.event_id, language })).figures));
  }
}

const actions = {
  show(eventId) {
    if (eventId == null) return;
    desk.wanted = eventId;
    reveal();
    work("reading", async () => {
      if (eventId !== desk.wanted || eventId === desk.view.event.event_id) return;
      try {
        Object.assign(desk, { view: await get("event", { event: eventId }), pick: null });
      } catch (error) {
        desk.wanted = desk.view.event.event_id;
        drawList();
        throw error;
      }
      remember("event", eventId);
      showEvent();
    });
  },
  // It belongs to the event that was on the screen when it was asked for.
  change(step, eventId = desk.view.event.event_id) {
    work("locatingOne", async () => {
      try {
        const view = await post("change", { event_id: eventId, ...step });
        updateEvent(view.listed);
        if (eventId === desk.view.event.event_id) {
          const chosen = step.pick ?? desk.view.arrivals[desk.pick]?.key;
          const at = view.arrivals.findIndex((row) => (step.action === "add"
            ? row.edit?.added && row.site === step.station && Date.parse(row.time) === Date.parse(step.time)
            : chosen && String(row.key) === String(chosen)));
          Object.assign(desk, { view, pick: at < 0 ? null : at });
        }
      } finally {
        showEvent(); // a step that was refused must not look done
      }
    });
  },
  choosePick(at) {
    if (desk.pick === at) return;
    desk.pick = at;
    choosePickRow(at);
    chooseStation(desk.view.arrivals[at]?.site);
    if (desk.view.located) drawResiduals(desk, actions);
    if (desk.tab === "map") drawMap(desk, shownEvents(), actions);
  },
  listChanged: () => isShown() && desk.tab === "map" && drawMap(desk, shownEvents(), actions),
};

function fixDepth(isFixed) {
  const field = byId("fixed-depth");
  if (isFixed && (field.value === "" || !field.reportValidity())) return (byId("fix-depth").checked = desk.view.fixed_depth_km != null);
  actions.change({ action: "depth", depth_km: isFixed ? field.valueAsNumber : null });
}

function step(by) {
  actions.show(neighbour(by));
}

function markAndGoOn() {
  if (desk.catalogue.locked || desk.wanted !== desk.view.event.event_id) return; // never one that was not seen
  const next = neighbour(1);
  actions.change({ action: "reviewed", reviewed: true });
  actions.show(next);
}

for (const button of byId("tabs").children) {
  button.onclick = () => {
    desk.tab = button.dataset.tab;
    showTab();
  };
}
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("undo").onclick = () => actions.change({ action: "undo" });
byId("revert").onclick = () => actions.change({ action: "revert" });
byId("reviewed").onchange = ({ target }) => actions.change({ action: "reviewed", reviewed: target.checked });
byId("fix-depth").onchange = ({ target }) => fixDepth(target.checked);
byId("fixed-depth").onchange = () => fixDepth(true);

document.addEventListener("keydown", (event) => {
  if (!isShown() || event.altKey || event.isComposing) return;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key, { target } = event;
  const isTyping = target.matches("input:not([type=checkbox]), select");
  let keys = {
    ArrowDown: () => step(1), j: () => step(1), ArrowUp: () => step(-1), k: () => step(-1),
    r: () => event.repeat || markAndGoOn(), "/": () => byId("search").focus(), ...(desk.tab === "records" && recordKeys),
  };
  if (event.ctrlKey || event.metaKey) keys = isTyping || event.shiftKey ? {} : { z: () => byId("undo").click() };
  else if (target.id === "search") keys = { ArrowDown: keys.ArrowDown, ArrowUp: keys.ArrowUp, Enter: () => (target.blur(), step(0)) };
  else if (isTyping) keys = { Escape: () => target.blur() };
  if (!Object.hasOwn(keys, key)) return;
  event.preventDefault();
  keys[key]();
});
