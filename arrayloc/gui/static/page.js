// This tab's state, and its talk with the server.
import { byId, fill, make } from "./elements.js";
import { showInputs, showResult } from "./panels.js";
import { language, learn, reworded, say, setLanguage } from "./words.js";

const state = {
  inputs: { files: [] }, result: null, error: null, stale: false,
  off: new Set(), own: [], automatic: new Set(), // the last holds the times of onsets read on the records
};
let tab; // the key is kept nowhere else, so a copy of this tab starts afresh
let queue = Promise.resolve();

async function ask(address, options) {
  const response = await fetch(address, options).catch(() => Promise.reject(new Error(say("noServer"))));
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  learn(answer.wordings);
  throw new Error(answer.error ?? response.statusText);
}

async function post(address, body) {
  const answer = await (await ask(address, { method: "POST", body })).json();
  learn(answer.wordings);
  return answer;
}

const own = (action, query = {}) => `/tabs/${tab.key}/${action}?${new URLSearchParams(query)}`;

// Jobs run one after another, each with its name and the time that it has taken.
function work(key, job) {
  queue = queue.then(async () => {
    const start = Date.now();
    const tick = () => {
      const seconds = Math.round((Date.now() - start) / 1000);
      byId("doing").textContent = `${say(key)} ${seconds} s${key === "locating" && seconds > 5 ? say("firstRun") : ""}`;
    };
    const timer = setInterval(tick, 500);
    tick();
    byId("progress").hidden = false;
    state.error = null;
    try {
      tab ??= await post("/tabs");
      await job();
    } catch (error) {
      state.error = error.message;
    }
    clearInterval(timer);
    byId("progress").hidden = true;
    showState();
    if (state.error) byId("error").scrollIntoView({ block: "nearest" });
  });
}

function showState() {
  const { inputs, result, stale } = state, error = state.error ?? inputs.error;
  fill("error", error && make("b", {}, say("cannot")), error && make("p", {}, reworded(error)),
    inputs.error && make("p", { className: "quiet" }, say("sheetHelp")));
  const byRanges = ["inglada", "spheres"].includes(byId("method").value);
  const shown = {
    welcome: !inputs.files.length, synthetic: inputs.example, result, stale: result && stale, downloads: result && !stale,
    "model-row": !byRanges, "vp-row": byRanges, "array-rows": !byRanges && inputs.files.some(({ role }) => role === "waveforms"),
  };
  for (const [id, isShown] of Object.entries(shown)) byId(id).hidden = !isShown;
  byId("result").className = stale ? "stale" : "";
}

function changed() {
  state.stale = true;
  showState();
}

async function sort(request) {
  const before = state.inputs, models = byId("model");
  Object.assign(state, { result: null, off: new Set(), own: [] });
  const inputs = await post(own("inputs"), JSON.stringify({ ...request, timezone: byId("timezone").value, language }));
  state.inputs = inputs;
  const uploaded = inputs.files.find(({ name, role }) => role === "model" && !before.models?.includes(name));
  const model = uploaded?.name ?? (inputs.models.includes(models.value) ? models.value : inputs.models[0]);
  models.replaceChildren(...inputs.models.map((name) => make("option", { selected: name === model }, name)));
  if (request.example || inputs.example !== before.example) {
    byId("array").value = inputs.array.elements?.join(" ") ?? "";
    byId("correction").value = inputs.array.correction ?? "weighted";
  }
  // Local coordinates and plain seconds suit only two methods. One that the page chose, it takes back.
  const method = byId("method");
  if (inputs.plain && !["inglada", "spheres"].includes(method.value)) [method.value, state.forced] = ["inglada", true];
  else if (inputs.counts && !inputs.plain && state.forced) [method.value, state.forced] = ["simplex", false];
  showInputs(inputs, actions);
  scrollTo(0, 0);
}

function upload(files) {
  if (files.length) work("reading", async () => {
    const added = [], tooLarge = files.find((file) => file.size > tab.file_limit_mb * 1e6);
    if (tooLarge) throw new Error(`${tooLarge.name}: over the limit of ${tab.file_limit_mb} MB`);
    try {
      for (const file of files) {
        let name = file.name; // names that differ only in their marks must not become one file
        const plain = (text) => text.replace(/[^\p{L}\p{N}.-]/gu, "_").slice(-60).toLowerCase();
        if (added.some((other) => plain(other) === plain(name))) name = `${name}.${added.length}`;
        added.push((await post(own("file", { name }), file)).name);
      }
    } finally {
      await sort({ added });
    }
  });
}

function choices() {
  const value = (id) => byId(id).value;
  return {
    method: value("method"), model: value("model"), timezone: value("timezone"), correction: value("correction"),
    vp_km_s: byId("vp-row").hidden ? null : Number(value("vp")), array: byId("array-rows").hidden ? "" : value("array"),
    off: [...state.off], own: structuredClone(state.own),
  };
}

async function fetchResult(chosen, eventId) {
  if (state.inputs.error) return;
  if (!state.inputs.counts) throw new Error(say("noPicks"));
  state.stale = true;
  const result = await post(own("locate"), JSON.stringify({ choices: chosen, event_id: eventId, language }));
  Object.assign(state, { result, chosen, eventId, stale: JSON.stringify(chosen) !== JSON.stringify(choices()) });
  showState();
  showResult(result, actions);
}

const isOwn = (eventId, station, phase) => (pick) =>
  pick.event_id === eventId && pick.station === station && pick.phase === phase;
const isFromFiles = (row) => row.position < state.inputs.counts[2];
const ownPickOf = (row) => state.own.find(isOwn(row.event_id, row.station, row.input_phase));

function setOwn(eventId, station, phase, pick) {
  state.own = state.own.filter((other) => !isOwn(eventId, station, phase)(other));
  if (pick) state.own.push({ event_id: eventId, station, phase, ...pick });
  changed();
}

const actions = {
  locate: () => work("locating", () => fetchResult(choices(), state.result && state.eventId)),
  showEvent: (eventId) => work("locating", () => fetchResult(choices(), eventId)),
  setRole: (name, role) => work("reading", () => sort({ roles: { [name]: role } })),
  figureAddress: (name) => own("figure", { name, event: state.result.event.event_id, language, run: state.result.run }),
  isOn: (row) => (isFromFiles(row) ? !state.off.has(row.position) : ownPickOf(row)?.on ?? true),
  ownSg: (eventId, station) => state.own.find(isOwn(eventId, station, "Sg")),
  moveSg: (eventId, station, time) => setOwn(eventId, station, "Sg", { time, on: true }),
  resetSg(eventId, station) {
    setOwn(eventId, station, "Sg", null);
    actions.locate();
  },
  switchPick(row, on) {
    if (isFromFiles(row)) state.off[on ? "delete" : "add"](row.position);
    else if (on && (state.automatic.has(row.time) || row.source === "waveform")) setOwn(row.event_id, row.station, row.input_phase, null);
    else setOwn(row.event_id, row.station, row.input_phase, { time: ownPickOf(row)?.time ?? row.time, on });
    if (row.source === "waveform") state.automatic.add(row.time);
    changed();
  },
};

function download(name) {
  work("writing", async () => {
    const content = await (await ask(own("download", { name, language }))).blob();
    const link = make("a", { href: URL.createObjectURL(content), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

function speak(chosen) {
  setLanguage(chosen);
  document.documentElement.lang = chosen === "zh" ? "zh-CN" : "en";
  for (const element of document.querySelectorAll("[data-say]")) element.textContent = say(element.dataset.say);
  byId("language").textContent = say("otherLanguage");
  byId("template").href = `/template?language=${chosen}`;
  showInputs(state.inputs, actions);
  showState();
  if (state.result) work("drawing", () => fetchResult(state.chosen, state.eventId));
}

byId("upload").onchange = ({ target }) => {
  upload([...target.files]);
  target.value = ""; // so that the same file, once mended, can be chosen again
};
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  upload([...event.dataTransfer.files]);
};
for (const example of ["sheet", "array"]) byId(`example-${example}`).onclick = () => work("reading", () => sort({ example }));
for (const id of ["method", "model", "vp", "array", "correction"]) byId(id).oninput = changed;
for (const button of document.querySelectorAll("[data-download]")) button.onclick = () => download(button.dataset.download);
byId("method").onchange = () => (state.forced = false);
byId("timezone").onchange = () => work("reading", () => sort({}));
byId("locate").onclick = () => {
  scrollTo(0, 0);
  actions.locate();
};
byId("language").onclick = () => speak(language === "zh" ? "en" : "zh");
speak(navigator.language.startsWith("zh") ? "zh" : "en");
