// This tab's talk with the server.
import { byId } from "./elements.js";
import { learn, say } from "./words.js";

let key, queue = Promise.resolve(), nWaiting = 0, afterWork = () => {};

// What a reload must not forget. Each tab has its own.
export const recalled = (name) => sessionStorage.getItem(name);
export const remember = (name, value) => (value == null ? sessionStorage.removeItem(name) : sessionStorage.setItem(name, value));

export async function ask(address, options) {
  const response = await fetch(address, options).catch(() => Promise.reject(new Error(say("noServer"))));
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  learn(answer.wordings);
  throw Object.assign(new Error(answer.error ?? response.statusText), { status: response.status });
}

async function read(response) {
  const answer = await (await response).json();
  learn(answer.wordings);
  return answer;
}

export const own = (action, query = {}) => `/tabs/${key}/${action}?${new URLSearchParams(query)}`;
export const get = (action, query) => read(ask(own(action, query)));
export const post = (action, body) => read(ask(own(action), { method: "POST", body: JSON.stringify(body) }));
export const send = (file, name) => read(ask(own("file", { name }), { method: "POST", body: file }));

// The work that this tab had. After the server was stopped, that is the folder in which it was saved.
export async function resume() {
  if ((key = recalled("key"))) {
    try {
      return await get("state");
    } catch (error) {
      if (error.status !== 404) throw error;
    }
  }
  remember("key", (key = (await read(ask("/tabs", { method: "POST" }))).key));
  const state = await get("state"), name = recalled("name");
  if (!state.work.names.includes(name)) return state;
  await post("folder", { name, existing: true });
  return get("state");
}

export const onWorked = (listener) => (afterWork = listener);

// Jobs run one after another, each with its name and the time that it has taken.
export function work(name, job) {
  nWaiting += 1;
  byId("progress").hidden = false;
  queue = queue.then(async () => {
    const start = Date.now();
    const tick = () => {
      const seconds = Math.round((Date.now() - start) / 1000);
      byId("doing").textContent = `${say(name)} ${seconds} s${name === "locating" && seconds > 15 ? say("firstRun") : ""}`;
    };
    const timer = setInterval(tick, 500);
    tick();
    let fault = null;
    try {
      await job();
    } catch (error) {
      fault = error.message;
      if (error instanceof TypeError || error instanceof ReferenceError) reportError(error);
    }
    clearInterval(timer);
    byId("progress").hidden = !(nWaiting -= 1);
    afterWork(fault, name);
  });
}
