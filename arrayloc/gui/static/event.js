// What was found for one event.
import { byId, clock, fill, fixed, heading, list, make, menu, stamp, table, text } from "./elements.js";
import { labelOf, magnitudeOf, zoneName } from "./list.js";
import { own } from "./server.js";
import { language, reworded, say, wordsOf } from "./words.js";

let figureName = null, warningsAreOpen = false;

function card(key, value, below, aside = "") {
  return make("div", {}, make("small", {}, say(key), aside), make("b", { id: key }, value),
    ...[below].flat().map((line, at) => line && make("span", { id: `${key}-${at ? "more" : "error"}` }, line)));
}

function numbers({ event, listed }, zone) {
  const km = (value) => fixed(value, value < 0.1 ? 3 : 2);
  const within = (value) => (value == null ? "" : `± ${km(value)} km`);
  // How far the ellipse reaches along this azimuth.
  const reach = (azimuthDeg) => {
    const turn = ((event.ellipse_azimuth_deg - azimuthDeg) * Math.PI) / 180;
    return event.ellipse_major_km == null ? ""
      : within(Math.hypot(event.ellipse_major_km * Math.cos(turn), event.ellipse_minor_km * Math.sin(turn)));
  };
  const place = event.x_km == null
    ? [card("longitude", `${fixed(event.longitude, 4)}°`, reach(90)), card("latitude", `${fixed(event.latitude, 4)}°`, reach(0))]
    : [card("x", `${fixed(event.x_km, 3)} km`, reach(90)), card("y", `${fixed(event.y_km, 3)} km`, reach(0))];
  const depthError = { "not-resolved": say("notResolved"), fixed: say("isFixed") }[event.depth_method] ?? within(event.depth_error_km);
  const timeError = event.time_error_s == null ? "" : `± ${fixed(event.time_error_s, 2)} s`;
  const local = listed.ahead_ms != null && `${zoneName(zone)} ${stamp(listed.time_ms + listed.ahead_ms)}`;
  const ml = event.ml != null && say("ownMl", `${fixed(event.ml, 1)}${event.ml_error == null ? "" : ` ± ${fixed(event.ml_error, 1)}`}`, event.ml_stations);
  return make("div", { className: "numbers" },
    card("origin", clock(event), local ? [local] : timeError, `${event.time ? " (UTC)" : ""}${local ? ` ${timeError}` : ""}`),
    ...place, card("depth", `${fixed(event.depth_km, 2)} km`, depthError),
    event.magnitude != null ? card("magnitude", magnitudeOf(event), ml, say("asGiven"))
      : ml && card("magnitude", `ML ${fixed(event.ml, 1)}`, ml));
}

export function showSolution({ view, catalogue }) {
  const { event, listed, located } = view;
  const ellipse = [fixed(event.ellipse_major_km, 2), fixed(event.ellipse_minor_km, 2), fixed(event.ellipse_azimuth_deg, 0)];
  const about = [event.place && labelOf(listed), event.event_type && (wordsOf(`type_${event.event_type}`).length ? say(`type_${event.event_type}`) : event.event_type)];
  byId("title").replaceChildren(event.place || `${say("event")} ${labelOf(listed)}`, make("small", {}, about.filter(Boolean).join(" · ")));
  byId("reviewed").checked = event.reviewed;
  byId("fix-depth").checked = view.fixed_depth_km != null;
  byId("fixed-depth").value = view.fixed_depth_km ?? fixed(event.depth_km ?? 10, 0);
  byId("undo").disabled = !view.can_undo;
  byId("revert").disabled = !listed.edited;
  fill("solution",
    located ? numbers(view, catalogue.local_time) : text([say("notLocated"), magnitudeOf(event)].join(" "), "notice"),
    make("p", { id: "verdict" }, located && say("quality", say(event.quality)) + (event.quality_reason ? ` (${reworded(event.quality_reason)})` : "")
      + say("fit", fixed(event.rms_s, 2), event.n_stations, event.n_phases, fixed(event.gap_deg, 0))
      + (event.ellipse_major_km == null ? "" : say("ellipse", ...ellipse)), " ", event.note && make("mark", {}, reworded(event.note))),
    event.vp_vs != null && text(`Vp/Vs ${fixed(event.vp_vs, 3)}`
      + (event.vs_km_s == null ? "" : ` · Vp ${fixed(event.vp_km_s, 2)} km/s · Vs ${fixed(event.vs_km_s, 2)} km/s`)));
}

export function showWarnings({ warnings, skipped, events }) {
  const said = [...warnings, ...skipped].filter(Boolean).map(reworded);
  fill("warnings", said.length && make("details", { open: warningsAreOpen || events.length === 1, ontoggle: ({ target }) => (warningsAreOpen = target.open) },
    make("summary", {}, say("runWarnings", said.length)), list(said)));
}

export function showBearings({ bearings, stages }) {
  if (!bearings.length) return fill("bearings");
  const shift = stages.find((stage) => stage.stage === "array")?.shift_km;
  fill("bearings", heading("bearing"), text(shift == null ? say("notMoved") : say("moved", fixed(shift, 2))),
    table({
      array: (row) => row.array, phase: (row) => row.phase, distance: (row) => fixed(row.distance_km, 1),
      measured: (row) => `${fixed(row.backazimuth_deg, 2)} ± ${fixed(row.error_deg, 2)}`,
      network: (row) => fixed(row.network_backazimuth_deg, 2), difference: (row) => fixed(row.omega_deg, 2),
      remark: (row) => [row.used ? "" : say("notUsed"), reworded(row.note)].filter(Boolean).join(": "),
    }, bearings),
    table({
      stage: (row) => (wordsOf(`stage_${row.stage}`).length ? say(`stage_${row.stage}`) : row.stage),
      longitude: (row) => fixed(row.longitude, 4), latitude: (row) => fixed(row.latitude, 4),
      depthKm: (row) => fixed(row.depth_km, 1), shift: (row) => fixed(row.shift_km, 2), rms: (row) => fixed(row.rms_s, 2),
    }, stages));
}

// One that has no title here is named by its caption, never by its key.
function titleOf({ name, caption }) {
  const [, ofAll, key, page] = name.match(/^(all-)?(.*?)(?:-(\d+))?$/);
  const title = (wordsOf(`figure_${key}`).length ? say(`figure_${key}`) : caption) + (page ? ` ${page}` : "");
  return ofAll ? say("ofAllEvents", title) : title;
}

export function showFigures({ event, run }, figures) {
  if (!figures.length) return fill("figures", text(say("noFigures"), "quiet"));
  const picture = make("img"), caption = make("p", { className: "quiet" });
  const show = (name) => {
    const figure = figures.find((each) => each.name === name);
    caption.replaceChildren(make("progress"), ` ${say("drawing")}`);
    picture.onload = () => caption.replaceChildren(figure.caption);
    picture.onerror = () => caption.replaceChildren(say("notDrawn"));
    Object.assign(picture, { src: own("figure", { name, event: event.event_id, language, run, at: Date.now() }), alt: titleOf(figure) });
  };
  const first = [figureName, "stations", "plan", figures[0].name].find((name) => figures.some((each) => each.name === name));
  fill("figures", menu(figures.map((each) => [each.name, titleOf(each)]), first, say("tabFigures"), (name) => show((figureName = name))), picture, caption);
  show(first);
}
