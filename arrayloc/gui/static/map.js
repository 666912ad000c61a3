// The map, on a canvas, which draws ten thousand events at once. Its x and y are km east and north.
import { byId, make, roundStep } from "./elements.js";
import { say } from "./words.js";

const KM_PER_DEG = 111.195, NEAR_PX = 9;
const OPEN = "#7b8fa1", REVIEWED = "#009e73", CHOSEN = "#d55e00", USED = "#0072b2", UNUSED = "#b4bcc3", FAULT = "#a8322d";
const LINES = { rivers: "#a9cbe6", shores: "#5f8fb4", faults: FAULT };
const canvas = byId("map");
let desk, events, actions, base = {}, middle, window_, framing = "all", framed, marks = [], grip;

export const setBase = (lines) => (base = lines);
export const frameAll = () => ([middle, window_, framing, base] = [null, null, "all", {}]);

const isPlaced = (row) => (row.x_km ?? row.latitude) != null;
const eastOf = (longitude) => ((((longitude - middle.longitude) % 360) + 540) % 360) - 180;
const project = (longitude, latitude) => [eastOf(longitude) * KM_PER_DEG * middle.shrink, latitude * KM_PER_DEG];
const placeOf = (row) => (row.x_km != null ? [row.x_km, row.y_km] : project(row.longitude, row.latitude));
const pixelOf = ([x, y]) => [canvas.clientWidth / 2 + (x - window_.x) * window_.scale, canvas.clientHeight / 2 - (y - window_.y) * window_.scale];

function stationsOfEvent() {
  const used = new Map();
  for (const row of desk.view.arrivals) used.set(row.site, used.get(row.site) || row.used);
  return desk.catalogue.stations.filter((row) => used.has(row.station) && isPlaced(row)).map((row) => ({ ...row, used: used.get(row.station) }));
}

function frame() {
  const { catalogue, view } = desk, all = catalogue.events.filter(isPlaced);
  const rows = framing === "all" && all.length > 1 ? all : [view.event, ...stationsOfEvent()].filter(isPlaced);
  if (!rows.length) return (window_ = null);
  const latitude = rows.reduce((sum, row) => sum + row.latitude, 0) / rows.length;
  middle = { longitude: rows[0].longitude, shrink: Math.max(Math.cos((latitude * Math.PI) / 180), 0.05) };
  const [xs, ys] = [0, 1].map((axis) => Float64Array.from(rows, (row) => placeOf(row)[axis]).sort());
  const reach = (sorted) => Math.max(sorted.at(-1) - sorted[0], catalogue.is_local ? 0.01 : 2);
  const scale = Math.min((canvas.clientWidth - 120) / reach(xs), (canvas.clientHeight - 56) / reach(ys));
  window_ = { x: (xs[0] + xs.at(-1)) / 2, y: (ys[0] + ys.at(-1)) / 2, scale };
}

export function drawMap(...given) {
  [desk, events, actions] = given;
  if (!canvas.clientWidth) return;
  const { event } = desk.view, isNew = framed !== event.event_id;
  framed = event.event_id;
  if (!window_ || (isNew && framing === "event")) frame();
  if (window_ && isNew && isPlaced(event)) {
    const [x, y] = pixelOf(placeOf(event));
    if (x < 0 || y < 0 || x > canvas.clientWidth || y > canvas.clientHeight) [window_.x, window_.y] = placeOf(event);
  }
  const isLone = desk.catalogue.events.length === 1;
  const key = [
    ["●", CHOSEN, "thisEvent"], !isLone && ["●", OPEN, "notReviewed"], !isLone && ["●", REVIEWED, "reviewed"],
    ["▲", USED, "stationsUsed"], ["▲", UNUSED, "notUsed"], base.faults?.length && ["—", FAULT, "role_faults"],
  ];
  byId("map-key").replaceChildren(...key.filter(Boolean).map(([sign, color, word]) => make("span", {}, make("i", { style: `color: ${color}` }, sign), say(word))));
  paint();
}

function paint() {
  const { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  marks = [];
  if (!window_) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${getComputedStyle(document.body).fontFamily}`;
  const stroke = (color, lineWidth, lines) => {
    Object.assign(pen, { strokeStyle: color, lineWidth }).beginPath();
    for (const line of lines) line.forEach((point, at) => (at && Math.abs(point[0] - line[at - 1][0]) < 2e4 * window_.scale * middle.shrink ? pen.lineTo(...point) : pen.moveTo(...point)));
    pen.stroke();
  };
  const grid = gridLines(width, height);
  stroke("#e6e2d6", 1, grid.map(({ line }) => line));
  for (const [kind, color] of Object.entries(LINES)) stroke(color, 1, (base[kind] ?? []).map((line) => line.map((point) => pixelOf(project(...point)))));

  const { event, arrivals } = desk.view, chosenSite = arrivals[desk.pick]?.site;
  const source = isPlaced(event) && pixelOf(placeOf(event)), stations = stationsOfEvent().map((row) => ({ ...row, at: pixelOf(placeOf(row)) }));
  if (source) {
    stroke("#0072b230", 1, stations.filter((row) => row.used).map((row) => [source, row.at]));
    stroke(CHOSEN, 2, stations.filter((row) => row.station === chosenSite).map((row) => [source, row.at]));
  }
  const smallest = events.length > 2000 ? 1.2 : 2;
  pen.globalAlpha = 0.7;
  for (const isReviewed of [false, true]) {
    pen.fillStyle = isReviewed ? REVIEWED : OPEN;
    for (const row of events) {
      if (Boolean(row.reviewed) !== isReviewed || !isPlaced(row)) continue;
      const at = pixelOf(placeOf(row)), size = row.magnitude ?? row.ml;
      if (at[0] < -9 || at[1] < -9 || at[0] > width + 9 || at[1] > height + 9) continue;
      pen.beginPath();
      pen.arc(...at, size == null ? 1.5 * smallest : Math.max(smallest, 0.6 * smallest * size), 0, 2 * Math.PI);
      pen.fill();
      marks.push({ at, title: [row.label ?? row.event_id, row.place].filter(Boolean).join(" · "), choose: () => actions.show(row.event_id) });
    }
  }
  pen.globalAlpha = 1;
  const labelled = [];
  for (const { station, used, at: [x, y] } of stations.sort((a, b) => (b.station === chosenSite) - (a.station === chosenSite))) {
    const triangle = new Path2D(`M${x} ${y - 6}l5.5 10h-11z`);
    Object.assign(pen, { fillStyle: used ? USED : UNUSED, strokeStyle: station === chosenSite ? CHOSEN : "white", lineWidth: station === chosenSite ? 2 : 0.8 }).fill(triangle);
    pen.stroke(triangle);
    marks.push({ at: [x, y], title: station, choose: () => actions.choosePick(arrivals.findIndex((row) => row.site === station)) });
    if (labelled.some(([left, top]) => Math.abs(left - x) < 14 + 7 * station.length && Math.abs(top - y) < 12)) continue;
    labelled.push([x, y]);
    Object.assign(pen, { fillStyle: "#1c242b" }).fillText(station, x + 7, y + 4);
  }
  if (source) paintSource(pen, source, event);
  pen.fillStyle = "#57636e";
  for (const { label, at } of grid) pen.fillText(label, ...at);
  const barKm = roundStep(70 / window_.scale), left = width - 12 - barKm * window_.scale * stretch();
  stroke("#1c242b", 1.5, [[[left, 14], [left, 19], [width - 12, 19], [width - 12, 14]]]);
  Object.assign(pen, { textAlign: "center", fillStyle: "#1c242b" }).fillText(`${barKm} km`, (left + width - 12) / 2, 14);
}

// East and west, the map is true at one latitude only.
const stretch = (y = window_.y) => (desk.catalogue.is_local ? 1 : middle.shrink / Math.max(Math.cos((y / KM_PER_DEG) * (Math.PI / 180)), 0.05));

function paintSource(pen, source, event) {
  if (event.ellipse_major_km != null) {
    const outline = new Path2D(), ellipse = new Path2D();
    ellipse.ellipse(0, 0, event.ellipse_minor_km * window_.scale, event.ellipse_major_km * window_.scale, (event.ellipse_azimuth_deg * Math.PI) / 180, 0, 2 * Math.PI);
    outline.addPath(ellipse, new DOMMatrix().translate(...source).scale(stretch(placeOf(event)[1]), 1));
    Object.assign(pen, { fillStyle: "#d55e0022", strokeStyle: CHOSEN, lineWidth: 1 }).fill(outline);
    pen.stroke(outline);
  }
  Object.assign(pen, { fillStyle: CHOSEN, strokeStyle: "white", lineWidth: 1.5 }).beginPath();
  pen.arc(...source, 5.5, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}

function gridLines(width, height) {
  const isLocal = desk.catalogue.is_local, lines = [];
  const perUnit = isLocal ? [1, 1] : [KM_PER_DEG * middle.shrink, KM_PER_DEG];
  const centre = [window_.x / perUnit[0] + (isLocal ? 0 : middle.longitude), window_.y / perUnit[1]];
  [width, height].forEach((length, axis) => {
    const px = window_.scale * perUnit[axis], step = roundStep((axis ? 55 : 80) / px), half = length / 2 / px;
    for (let count = Math.ceil((centre[axis] - half) / step); count * step < centre[axis] + half; count++) {
      const value = count * step, at = length / 2 + (axis ? -1 : 1) * (value - centre[axis]) * px;
      const shown = Number((isLocal || axis ? value : ((((value + 180) % 360) + 360) % 360) - 180).toFixed(6));
      const label = isLocal ? `${shown}` : `${Math.abs(shown)}°${(axis ? "NS" : "EW")[Number(shown < 0)]}`;
      if (axis && !isLocal && Math.abs(value) > 90) continue;
      lines.push(axis ? { line: [[0, at], [width, at]], label: at > height - 18 || at < 12 ? "" : label, at: [3, at - 2] } : { line: [[at, 0], [at, height]], label, at: [at + 3, height - 4] });
    }
  });
  return lines;
}

function zoom(factor, [x, y] = [canvas.clientWidth / 2, canvas.clientHeight / 2]) {
  if (!window_) return;
  const scale = Math.min(Math.max(window_.scale * factor, 0.008), 1e5), change = 1 / window_.scale - 1 / scale;
  window_ = { x: window_.x + (x - canvas.clientWidth / 2) * change, y: window_.y - (y - canvas.clientHeight / 2) * change, scale };
  paint();
}

function markAt({ offsetX, offsetY }) {
  let nearest = null, least = NEAR_PX;
  for (const mark of marks) {
    const apart = Math.hypot(mark.at[0] - offsetX, mark.at[1] - offsetY);
    if (apart <= least) [nearest, least] = [mark, apart];
  }
  return nearest;
}

canvas.onpointerdown = (event) => {
  if (!window_ || event.button) return;
  grip = { ...window_, left: event.clientX, top: event.clientY };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!grip) {
    const mark = markAt(event);
    canvas.title = mark?.title ?? "";
    return (canvas.style.cursor = mark ? "pointer" : "");
  }
  const [right, down] = [event.clientX - grip.left, event.clientY - grip.top];
  if (!(grip.isDragged ||= Math.hypot(right, down) > 3)) return;
  Object.assign(window_, { x: grip.x - right / grip.scale, y: grip.y + down / grip.scale });
  paint();
};
canvas.onpointerup = (event) => {
  if (grip && !grip.isDragged) markAt(event)?.choose();
  grip = null;
};
canvas.onpointercancel = () => (grip = null);
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, [event.offsetX, event.offsetY]);
}, { passive: false });
byId("map-in").onclick = () => zoom(2);
byId("map-out").onclick = () => zoom(0.5);
for (const kind of ["event", "all"]) {
  byId(`map-${kind}`).onclick = () => {
    framing = kind;
    frame();
    paint();
  };
}
new ResizeObserver(() => desk?.view && drawMap(desk, events, actions)).observe(canvas);
