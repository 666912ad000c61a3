// Building the page. Strings become text nodes and never markup, so a user's text stays text.
import { say } from "./words.js";

export const byId = (id) => document.getElementById(id);

export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child || child === 0));
  return element;
}

export function fill(id, ...children) {
  const shown = children.filter(Boolean);
  byId(id).replaceChildren(...shown);
  byId(id).hidden = !shown.length;
}

export const fixed = (value, digits) => (value == null ? "" : value.toFixed(digits).replace(/^-(?=[0.]*$)/, ""));

export function clock(row) {
  if (!row.time) return row.time_s == null ? "" : `${fixed(row.time_s, 3)} s`;
  return stamp(Date.parse(row.time));
}

export const stamp = (epochMs) => new Date(Math.round(Math.floor(epochMs) / 10) * 10).toISOString().replace("T", " ").slice(0, 22);

// The least of 1, 2 and 5 times a power of ten that is no smaller.
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return Number(([1, 2, 5, 10].find((each) => each * power >= least) * power).toPrecision(1));
}

export const heading = (key) => make("h2", {}, say(key));
export const text = (words, className = "") => words && make("p", { className }, words);

// `columns` maps the key of each heading to what its cell holds.
export function table(columns, rows, classOf = () => "") {
  const head = make("tr", {}, ...Object.keys(columns).map((key) => make("th", {}, say(key))));
  const body = rows.map((row) =>
    make("tr", { className: classOf(row) }, ...Object.values(columns).map((cell) => make("td", {}, cell(row)))));
  return make("div", { className: "scroll" }, make("table", {}, make("thead", {}, head), make("tbody", {}, ...body)));
}

export function menu(options, value, label, onchange) {
  const select = make("select", { ariaLabel: label, onchange: () => onchange(select.value) },
    ...options.map(([value, text]) => make("option", { value }, text)));
  select.value = value;
  return select;
}

export const list = (texts) =>
  texts.length && make("ul", { className: "quiet" }, ...texts.map((text) => make("li", {}, text)));
