// Step 1: the form. The server checks it after every change.
import { drawContacts } from "./contacts.js";
import { $, changed, counted, fill, get, introduce, make, minutes, onClick, post, say, show } from "./page.js";

const TYPING_MS = 300;
let settings = {};
let bad = [];
let found = { errors: {}, fields: [], contacts: [], blocks: [] };
let seed, timer, ready;
let [asked, hasTried] = [0, false];

function values() {
  return {
    participant: $("participant").value.trim(),
    training: $("use-training").checked,
    rig: $("rig").value.trim(),
    montage: $("montage").value.trim(),
    task: $("task").value || $("task-file").value.trim(),
    settings,
    bad,
    seed,
  };
}

async function load() {
  const offers = await get("offers");
  const titles = [...Object.entries(offers.paradigms), ["", "A plan, or a paradigm of your own…"]];
  $("task").replaceChildren(...titles.map(([value, title]) => make("option", { value }, title)));
  for (const [id, paths] of Object.entries(offers.files)) fill(id, paths, (value) => make("option", { value }));
  $("rig").value = offers.rig;
  $(offers.rig ? "use-rig" : "use-training").checked = true;
}

/** `earlier` is a set-up that did not get as far as recording. */
export async function enter(earlier) {
  seed = Math.floor(Math.random() * 1e6);
  hasTried = false;
  await (ready ??= load());
  if (earlier) {
    for (const id of ["participant", "rig", "montage"]) $(id).value = earlier[id];
    $(earlier.training ? "use-training" : "use-rig").checked = true;
    const isListed = [...$("task").options].some((option) => option.value === earlier.task);
    $("task").value = isListed ? earlier.task : "";
    $("task-file").value = isListed ? "" : earlier.task;
    ({ settings, bad } = earlier);
    changed("fields", null);
  }
  $("participant").focus();
  await check();
}

async function check() {
  clearTimeout(timer);
  const number = ++asked;
  const answer = await post("setup", values());
  if (number === asked) {
    found = answer;
    draw();
  }
  return answer;
}

function control(field) {
  const input =
    field.kind === "choice"
      ? make("select", {}, ...field.choices.map((choice) => make("option", {}, choice)))
      : make(field.kind === "prose" ? "textarea" : "input", { autocomplete: "off" });
  if (field.kind === "prose") input.rows = Math.min(field.default.split("\n").length + 1, 4);
  if (field.kind === "list") input.placeholder = "built in";
  input.id = `setting-${field.name}`;
  input.value = settings[field.name] ?? field.default;
  input.oninput = () => {
    if (input.value === field.default) delete settings[field.name];
    else settings[field.name] = input.value;
  };
  const error = make("small", { className: "error" });
  error.dataset.error = `settings.${field.name}`;
  const words = field.name.replace(/_(s|deg|hz)$/, (all, unit) => (/_per_s$/.test(field.name) ? all : ` (${unit})`));
  const title = words[0].toUpperCase() + words.slice(1).replaceAll("_", " ");
  const className = field.kind === "prose" ? "field wide" : "field";
  return make("label", { className }, make("b", {}, title), input, error, make("small", {}, field.help));
}

function draw() {
  const { errors, fields, blocks } = found;
  introduce("", $("use-training").checked);
  show("rig", $("use-rig").checked);
  show("task-file", !$("task").value);
  show("presets", fields.length);
  show("preset-demo", fields.some((field) => field.demo !== null));
  show("advanced", fields.some((field) => field.advanced));
  if (changed("fields", fields)) {
    $("settings").replaceChildren(...fields.filter((field) => !field.advanced).map(control));
    $("advanced-settings").replaceChildren(...fields.filter((field) => field.advanced).map(control));
  }
  for (const place of document.querySelectorAll("[data-error]")) {
    const input = place.closest(".field").querySelector("input:not([type]), select, textarea");
    // A field that is still empty is not a mistake until the operator tries to go on.
    place.textContent = ((input.value || hasTried) && errors[place.dataset.error]) || "";
    input.ariaInvalid = Boolean(place.textContent);
    if (place.textContent && place.closest("details")) $("advanced").open = true;
  }
  say("rig-found", found.rig ?? "");
  say(
    "montage-help",
    found.contacts.length
      ? "Click a contact to mark it bad."
      : "Without one, you can mark bad contacts in the next step.",
  );
  drawContacts($("setup-contacts"), found.contacts, bad, (name, isBad) => {
    bad = [...bad.filter((other) => other !== name), ...(isBad ? [name] : [])];
    draw();
  });
  const total = (key) => blocks.reduce((sum, block) => sum + block[key], 0);
  say("duration", blocks.length ? minutes(total("duration_s")) : "–");
  say("duration-note", blocks.length ? `${counted(total("trials"), "trial")}. Allow more for instructions and breaks.` : "");
  fill("plan", blocks, (block) =>
    make("li", {}, block.name, make("small", {}, `${counted(block.trials, "trial")}, ${minutes(block.duration_s)}`)),
  );
  say("setup-hint", hasTried && Object.keys(errors).length ? "Mend the fields that are marked in red." : "");
}

function useSettings(chosen) {
  settings = chosen;
  for (const field of found.fields) $(`setting-${field.name}`).value = settings[field.name] ?? field.default;
  return check();
}

$("setup").addEventListener("input", ({ target }) => {
  if (target.id === "task" || target.id === "task-file") {
    settings = {};
    changed("fields", null);
  }
  if (target.id === "montage") bad = [];
  clearTimeout(timer);
  timer = setTimeout(check, target.matches("select, [type=radio]") ? 0 : TYPING_MS);
});
onClick("preset-full", () => useSettings({}));
onClick("preset-demo", () =>
  useSettings(Object.fromEntries(found.fields.filter((f) => f.demo !== null).map((f) => [f.name, f.demo]))),
);
onClick("start", async () => {
  hasTried = true;
  say("start", "Starting…");
  try {
    if (Object.keys((await check()).errors).length) document.querySelector("[aria-invalid=true]")?.focus();
    else await post("start", values());
  } finally {
    say("start", "Check the rig");
  }
});
