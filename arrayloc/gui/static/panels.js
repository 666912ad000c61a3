// What was understood of the files, and where the work is saved.
import { clock, fill, fixed, heading, list, make, menu, table, text } from "./elements.js";
import { reworded, say } from "./words.js";

const ROLES = ["picks", "stations", "model", "waveforms", "history", "history_origins", "faults", "unknown"];

export function showInputs(inputs, actions) {
  fill("files", ...inputs.files.map(({ name, role }) => make("li", {}, make("span", {}, name),
    menu(ROLES.map((each) => [each, say(`role_${each}`)]), role, say("holds"), (chosen) => actions.setRole(name, chosen)),
    make("button", { ariaLabel: `${say("remove")} ${name}`, onclick: () => actions.setRole(name, null) }, "×"))));
  if (!inputs.counts) return fill("understood");
  const [nEvents, , nPicks, nProblems] = inputs.counts;
  const place = inputs.stations[0]?.x_km != null
    ? { xKm: (row) => fixed(row.x_km, 3), yKm: (row) => fixed(row.y_km, 3) }
    : { longitude: (row) => fixed(row.longitude, 4), latitude: (row) => fixed(row.latitude, 4) };
  fill("understood", heading("understood"), text(say("counts", ...inputs.counts)),
    nProblems && text(say("problems", nProblems), "notice"),
    inputs.unplaced && text(say("unplaced"), "notice"),
    inputs.plain && text(say("plainSheet"), "notice"),
    list(inputs.notes.map(reworded)),
    nPicks > inputs.picks.length && text(say("firstRows", inputs.picks.length), "quiet"),
    table({
      row: (row) => row.row, ...(nEvents > 1 && { event: (row) => row.event_id }),
      station: (row) => row.station, phase: (row) => row.phase,
      [inputs.picks.some((row) => row.time) ? "timeUtc" : "time"]: clock, problem: (row) => reworded(row.reason),
    }, inputs.picks, (row) => (row.reason ? "problem" : "")),
    table({ station: (row) => row.station, ...place, elevation: (row) => fixed(row.elevation_m, 0) }, inputs.stations));
}

function opener(names, actions) {
  const chosen = menu(names.map((name) => [name, name]), names[0], say("earlierWork"), () => {});
  return [heading("earlierWork"), make("div", { className: "line" }, chosen, make("button", { onclick: () => actions.open(chosen.value) }, say("open")))];
}

export function showSaving({ folder, name, home, names }, isEmpty, actions) {
  const others = names.filter((each) => each !== name), field = make("input", { type: "text", required: true, ariaLabel: say("workName"), placeholder: say("workName") });
  const save = () => field.reportValidity() && actions.save(field.value);
  field.onkeydown = ({ key, isComposing }) => key === "Enter" && !isComposing && save();
  fill("earlier", ...(isEmpty && others.length ? opener(others, actions) : []));
  fill("saving", heading("saveWork"),
    ...(folder ? [text(say("savedHelp")), make("p", {}, make("code", {}, folder))] : [
      text(say("unsavedHelp")), make("p", {}, make("code", {}, home)),
      make("div", { className: "line" }, field, make("button", { onclick: save }, say("save"))),
    ]),
    home && folder && make("button", { onclick: actions.beginAnew }, say("newWork")),
    ...(others.length ? opener(others, actions) : []), home && make("p", { className: "quiet" }, say("folderHelp"), make("br"), make("code", {}, "arrayloc serve --folder DIR")));
}
