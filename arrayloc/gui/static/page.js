// The three screens, the files, and where the work is saved.
import { desk, forget, openCatalogue, refreshMap, showDesk } from "./desk.js";
import { byId, fill, list, make } from "./elements.js";
import { zoneName } from "./list.js";
import { showInputs, showSaving } from "./panels.js";
import { ask, onWorked, own, post, recalled, remember, resume, send, work } from "./server.js";
import { language, learn, reworded, say, setLanguage } from "./words.js";

const SCREENS = ["data", "review", "keep"];
const CHANGES = ".changes.csv"; // beside an export: what its format could not hold
const FIELDS = { method: "method", model: "model", timezone: "timezone", correction: "correction", array: "array", vp_km_s: "vp" };
const state = { inputs: { files: [] }, work: { names: [] }, screen: "data", error: null, chosen: null, limitMb: 0 };

const byRanges = () => ["inglada", "spheres"].includes(byId("method").value);
const takesArray = () => !byRanges() && state.inputs.files.some(({ role }) => role === "waveforms");

function choices() {
  const given = Object.fromEntries(Object.entries(FIELDS).map(([name, id]) => [name, byId(id).value]));
  return { ...given, vp_km_s: byRanges() ? Number(given.vp_km_s) : null, array: takesArray() ? given.array : "" };
}

function showState() {
  const { inputs, work: { is_run: isRun, folder } } = state, result = desk.catalogue;
  const error = state.error ?? inputs.error, strangers = state.error ? [] : inputs.files.filter(({ role }) => role === "unknown");
  const stale = result && !isRun && JSON.stringify(state.chosen) !== JSON.stringify(choices());
  const screen = state.screen === "review" && !result ? "data" : state.screen;
  fill("error", ...(error ? [
    make("b", {}, say("cannot")), make("p", {}, reworded(error)),
    !state.error && screen === "data" && !result && make("p", { className: "quiet" }, say("sheetHelp")),
    ...strangers.map(({ name }) => make("button", { onclick: () => actions.setRole(name, null) }, say("removeFile", name))),
  ] : []));
  const shown = {
    welcome: !inputs.files.length && !isRun, synthetic: inputs.example, stale, downloads: result && !stale,
    "model-row": !byRanges(), "vp-row": byRanges(), "array-rows": takesArray(),
    "local-time": result && Object.keys(result.exports).length, "of-run": isRun, choose: !isRun, examples: !isRun, "timezone-row": !isRun,
    ...Object.fromEntries(SCREENS.map((each) => [each, each === screen])),
  };
  for (const [id, isShown] of Object.entries(shown)) byId(id).hidden = !isShown;
  for (const each of SCREENS) byId(`to-${each}`).ariaCurrent = each === screen;
  byId("to-review").disabled = !result;
  byId("review").classList.toggle("stale", Boolean(stale));
  Object.assign(byId("saved"), {
    textContent: folder ? say("savedIn", folder.split(/[/\\]/).at(-1)) : say("notSaved"), title: folder ?? "",
    className: folder ? "" : "unsaved", hidden: false,
  });
}

function goTo(screen) {
  state.screen = screen;
  showState();
  scrollTo(0, 0);
  if (screen === "review") showDesk();
}

function showWork(saving) {
  state.work = saving ?? state.work;
  remember("name", state.work.name);
  showSaving(state.work, !state.inputs.files.length, actions);
}

function showDownloads() {
  if (!desk.catalogue) return;
  const { exports, local_time: zone } = desk.catalogue, before = byId("export").value;
  const usual = before || (language === "zh" ? "events.report.txt" : "events.xml");
  byId("export").replaceChildren(...Object.entries(exports).map(([name, file]) =>
    make("option", { value: file, selected: file === usual }, say(`export_${name}`))));
  const zones = new Map([["", say("utcOnly")], ...["+08:00", desk.catalogue.run_zone, zone].filter(Boolean).map((each) => [each, say("utcAnd", zoneName(each))])]);
  byId("local-time").replaceChildren(...[...zones].map(([value, text]) => make("option", { value, selected: value === zone }, text)));
  byId("export-row").hidden = !Object.keys(exports).length;
}

async function locate() {
  if (!state.work.is_run && !state.inputs.is_located) {
    if (state.inputs.error) return;
    if (!state.inputs.counts) throw new Error(say("noPicks"));
  }
  const chosen = choices(), catalogue = await post("catalogue", chosen);
  Object.assign(state, { chosen, screen: "review" });
  await openCatalogue(catalogue, () => {
    showState();
    showDownloads();
    scrollTo(0, 0);
  });
}

function offerModels(names, chosen) {
  byId("model").replaceChildren(...names.map((name) => make("option", { selected: name === chosen }, name)));
}

async function start() {
  const { inputs, work: saving, file_limit_mb: limitMb } = await resume();
  Object.assign(state, { inputs, limitMb, screen: "data" });
  forget();
  offerModels(inputs.models, saving.choices.model);
  for (const [name, id] of Object.entries(FIELDS)) if (name !== "model") byId(id).value = saving.choices[name] ?? 6;
  if (!inputs.is_located) suggest(inputs, { files: [] }, true);
  showInputs(inputs, actions);
  showWork(saving);
  showState();
  if (inputs.is_located) await locate();
}

// The choices that suit these files.
function suggest(inputs, before, isNewExample) {
  const uploaded = inputs.files.find(({ name, role }) => role === "model" && !before.models?.includes(name));
  const present = byId("model").value;
  offerModels(inputs.models, uploaded?.name ?? (inputs.models.includes(present) ? present : inputs.models[0]));
  if (isNewExample) {
    byId("array").value = inputs.array.elements?.join(" ") ?? "";
    byId("correction").value = inputs.array.correction ?? "weighted";
  }
  // Local coordinates and plain seconds suit only two methods. One that the page chose, it takes back.
  const method = byId("method");
  if (inputs.plain && !byRanges()) [method.value, state.forced] = ["inglada", true];
  else if (inputs.counts && !inputs.plain && state.forced) [method.value, state.forced] = ["simplex", false];
}

async function sort(request) {
  const before = state.inputs;
  const inputs = (state.inputs = await post("inputs", { ...request, timezone: byId("timezone").value, language }));
  suggest(inputs, before, request.example || inputs.example !== before.example);
  showInputs(inputs, actions);
  showWork();
  if (inputs.is_located) return refreshMap();
  forget();
  goTo("data");
}

function upload(files) {
  if (files.length) work("reading", async () => {
    const added = [], tooLarge = files.find((file) => file.size > state.limitMb * 1e6);
    if (tooLarge) throw new Error(say("tooLarge", tooLarge.name, state.limitMb));
    try {
      for (const file of files) {
        let name = file.name; // names that differ only in their marks must not become one file
        const plain = (text) => text.replace(/[^\p{L}\p{N}.-]/gu, "_").slice(-60).toLowerCase();
        if (added.some((other) => plain(other) === plain(name))) name = `${name}.${added.length}`;
        added.push((await send(file, name)).name);
      }
    } finally {
      await sort({ added });
    }
  });
}

// Under a new key, as a copy of this tab may still be using the old one.
function leaveFor(name) {
  if (!state.work.folder && desk.catalogue?.events.some((row) => row.edited || row.reviewed) && !confirm(say("loseWork"))) return;
  work("locating", async () => {
    for (const [what, value] of Object.entries({ key: null, event: null, name })) remember(what, value);
    await start();
  });
}

const actions = {
  setRole: (name, role) => work("reading", () => sort({ roles: { [name]: role } })),
  save: (name) => work("writing", async () => showWork(await post("folder", { name }))),
  open: leaveFor,
  beginAnew: () => leaveFor(null),
};

function download(name) {
  work("writing", async () => {
    const response = await ask(own("download", { name, language }));
    const link = make("a", { href: URL.createObjectURL(await response.blob()), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    const warnings = JSON.parse(response.headers.get("Arrayloc-Warnings") ?? "{}");
    learn(warnings);
    const said = list(Object.keys(warnings).map(reworded));
    if (!name.endsWith(CHANGES)) fill("export-warnings", said, said && make("button", { onclick: () => download(name + CHANGES) }, say("downloadChanges")));
  });
}

function speak(chosen) {
  setLanguage(chosen);
  remember("language", chosen);
  document.documentElement.lang = chosen === "zh" ? "zh-CN" : "en";
  for (const element of document.querySelectorAll("[data-say]")) element.textContent = say(element.dataset.say);
  const labels = { "local-time": "localTime", search: "search", which: "showWhich", "fixed-depth": "depthKm", export: "format", low: "lowHz", high: "highHz", "map-in": "zoomIn", "map-out": "zoomOut", map: "tabMap", list: "allEvents" };
  for (const [id, key] of Object.entries(labels)) byId(id).ariaLabel = say(key);
  byId("search").placeholder = say("search");
  byId("language").textContent = say("otherLanguage");
  byId("template").href = `/template?language=${chosen}`;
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
for (const example of ["sheet", "array"]) {
  byId(`example-${example}`).onclick = () => {
    const holdsOwn = state.work.folder && state.inputs.files.length && !state.inputs.example;
    if (!holdsOwn || confirm(say("replaceFiles"))) work("reading", () => sort({ example }));
  };
}
for (const id of ["method", "model", "vp", "array", "correction"]) byId(id).oninput = showState;
for (const button of document.querySelectorAll("[data-download]")) button.onclick = () => download(button.dataset.download);
for (const screen of SCREENS) byId(`to-${screen}`).onclick = () => goTo(screen);
byId("saved").onclick = () => goTo("keep");
byId("do-export").onclick = () => download(byId("export").value);
byId("local-time").onchange = ({ target }) => {
  target.blur();
  work("reading", async () => openCatalogue(await post("show", { local_time: target.value }), showState));
};
byId("method").onchange = () => (state.forced = false);
byId("timezone").onchange = () => work("reading", () => sort({}));
byId("locate").onclick = () => work("locating", locate);
byId("language").onclick = () => {
  speak(language === "zh" ? "en" : "zh");
  showInputs(state.inputs, actions);
  showWork();
  showDownloads();
  showState();
  showDesk();
};
onWorked((fault, job) => {
  if (fault || job !== "drawing") state.error = fault; // a picture that follows a fault does not clear it
  showState();
});
speak(recalled("language") ?? (navigator.language.startsWith("zh") ? "zh" : "en"));
work("locating", start);
