// Building blocks. Text only ever enters the page as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function say(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

export function show(id, isShown) {
  if ($(id).hidden === Boolean(isShown)) $(id).hidden = !isShown;
}

const drawn = new Map();

/** Whether `value` differs from the last one given for `name`, so that idle parts cost nothing. */
export function changed(name, value) {
  const text = JSON.stringify(value);
  if (drawn.get(name) === text) return false;
  drawn.set(name, text);
  return true;
}

export function fill(id, items, build) {
  if (changed(id, items)) $(id).replaceChildren(...items.map(build));
}

export const badge = (level, text) => make("span", { className: `badge ${level}` }, text);
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const address = (route, query = {}) => `api/${route}?${new URLSearchParams(query)}`;

export function clock(seconds) {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export function minutes(seconds) {
  const whole = Math.round(seconds);
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

async function answer(request) {
  const response = await request;
  const body = await response.json().catch(() => null);
  if (!response.ok) throw new Error(body?.error ?? `The console refused that (${response.status}).`);
  return body;
}

export const get = (route, query, options) => answer(fetch(address(route, query), options));

export function post(route, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return answer(fetch(address(route), { method: "POST", headers, body: JSON.stringify(body) }));
}

export const request = (action, more) => post("request", { action, ...more });

export function complain(text) {
  say("problem-text", text);
  show("problem", text);
}

/** A double click counts once, and no click counts until the one before has been answered. */
export function onClick(id, act) {
  let isBusy = false;
  $(id).addEventListener("click", async (event) => {
    if (isBusy || event.detail > 1) return;
    isBusy = true;
    complain("");
    try {
      await act();
    } finally {
      isBusy = false;
    }
  });
}

export function introduce(participant, isSimulated) {
  say("who", participant ?? "");
  show("training", isSimulated);
}
