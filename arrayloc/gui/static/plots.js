// The plots that the user can turn, zoom and click.
import { byId } from "./elements.js";
import { say } from "./words.js";

const BLUE = "#0072b2", VERMILION = "#d55e00", GREY = "#8a949c";
const CONFIG = {
  responsive: true,
  displaylogo: false,
  // Named one by one, as Plotly's own set may hold a button that sends the plot to a web site.
  modeBarButtons: [["toImage", "resetViews"]],
};
// Plotly reads tags, links among them, in its labels.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const axis = (key, more) => ({ title: { text: say(key) }, ...more });

function draw(element, traces, layout) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12 };
  const common = { font, legend: { orientation: "h", y: 1.08 }, margin: { l: 55, r: 10, t: 25, b: 45 } };
  return Plotly.react(element, traces, { ...common, ...layout }, CONFIG);
}

export function drawSpace(element, { event, stations }) {
  const source = { east_km: event.x_km ?? 0, north_km: event.y_km ?? 0, depth_km: event.depth_km };
  const points = (rows, more) => ({
    type: "scatter3d",
    x: rows.map((row) => row?.east_km ?? null),
    y: rows.map((row) => row?.north_km ?? null),
    z: rows.map((row) => row?.depth_km ?? null),
    ...more,
  });
  const marked = (rows, key, color) => points(rows, {
    name: say(key), mode: rows.length > 20 ? "markers" : "markers+text",
    text: rows.map((row) => asText(row.station)), textfont: { size: 10 }, marker: { color, size: 4, symbol: "diamond" },
  });
  const used = stations.filter((station) => station.used);
  const lines = { mode: "lines", line: { color: "#b5c3ce", width: 1.5 }, hoverinfo: "skip", showlegend: false };
  const traces = [
    points(used.flatMap((station) => [source, station, null]), lines),
    marked(used, "stationsUsed", BLUE),
    marked(stations.filter((station) => !station.used), "notUsed", GREY),
    points([source], { name: say("source"), mode: "markers", marker: { color: VERMILION, size: 8 } }),
  ];
  const span = (key) => {
    const values = [source, ...stations].map((row) => row[key]);
    return Math.max(...values) - Math.min(...values);
  };
  const widest = Math.max(span("east_km"), span("north_km"), span("depth_km")) || 1;
  const share = (key, least) => Math.max(span(key) / widest, least);
  const scene = {
    xaxis: axis(event.x_km == null ? "east" : "xKm"), yaxis: axis(event.x_km == null ? "north" : "yKm"),
    zaxis: axis(span("depth_km") < 0.4 * widest ? "depthStretched" : "depthKm", { autorange: "reversed", nticks: 5 }),
    aspectratio: { x: share("east_km", 0.1), y: share("north_km", 0.1), z: share("depth_km", 0.4) },
    dragmode: "turntable",
    camera: { eye: { x: 0.5, y: -1.65, z: 0.85 }, center: { x: -0.08, y: 0, z: -0.12 } },
  };
  draw(element, traces, { scene, margin: { l: 0, r: 0, t: 25, b: 0 }, width: element.clientWidth, height: element.clientHeight });
}

export function drawResiduals({ view, pick }, actions) {
  const isS = (row) => /^[SL]/.test(row.phase), rows = view.arrivals.map((row, at) => ({ ...row, at })).filter((row) => row.residual_s != null);
  // One wild pick must not flatten the others, so it is drawn at the edge, as an arrow.
  const limitS = Math.max(0.05, ...rows.filter((row) => row.used).map((row) => 3 * Math.abs(row.residual_s)));
  const heightOf = (row) => Math.min(Math.max(row.residual_s, -limitS), limitS);
  const leftOut = (row) => (Math.abs(row.residual_s) <= limitS ? "x" : row.residual_s > 0 ? "triangle-up" : "triangle-down");
  const groups = [
    ["P", (row) => row.used && !isS(row), () => ({ color: BLUE })],
    ["S", (row) => row.used && isS(row), () => ({ color: VERMILION, symbol: "square" })],
    [say("notUsed"), (row) => !row.used, (own) => ({ color: GREY, symbol: own.map(leftOut) })],
    ["", (row) => row.at === pick, () => ({ color: "#1c242b", symbol: "circle-open", size: 16, line: { width: 2 } })],
  ];
  const plots = {
    residuals: ["distance_km", axis("distance", { rangemode: "tozero" })],
    azimuths: ["azimuth_deg", axis("azimuth", { range: [-8, 368], tick0: 0, dtick: 90 })],
  };
  for (const [id, [along, xaxis]] of Object.entries(plots)) {
    const traces = groups.map(([name, belongs, markerOf]) => {
      const own = rows.filter(belongs);
      return {
        name, mode: "markers", marker: { size: 8, ...markerOf(own) }, showlegend: Boolean(name),
        x: own.map((row) => row[along]), y: own.map(heightOf), customdata: own.map((row) => row.at),
        text: own.map((row) => `${asText(`${row.station} ${row.phase || row.input_phase}`)}: ${row.residual_s.toFixed(2)} s`),
        hoverinfo: name ? "text" : "skip",
      };
    });
    const element = byId(id), isNew = !element.data, isFirst = id === "residuals";
    draw(element, traces, {
      xaxis: { ...xaxis, zeroline: false, title: { ...xaxis.title, standoff: 4 } }, yaxis: axis("residual"), hovermode: "closest",
      showlegend: isFirst, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, uirevision: view.event.event_id,
      margin: { l: 52, r: 6, t: isFirst ? 24 : 14, b: 36 }, width: element.clientWidth, height: element.clientHeight,
    });
    if (isNew) element.on("plotly_click", ({ points }) => actions.choosePick(points[0].customdata));
  }
}

for (const element of ["residuals", "azimuths", "view3d"].map(byId)) {
  new ResizeObserver(() => {
    const width = element.clientWidth;
    if (element.data && width && width !== element.layout.width) Plotly.relayout(element, { width });
  }).observe(element);
}
