// Follows the server's state, and shows the screen that it calls for. Every tab does the same.
import { showAlarm } from "./alarm.js";
import { $, complain, get, onClick, post, show } from "./page.js";
import * as preflight from "./preflight.js";
import * as results from "./results.js";
import * as run from "./run.js";
import * as setup from "./setup.js";

const PATIENCE_MS = 8000;
const FORCED = { opening: "preflight", preflight: "preflight", recording: "run", closing: "run" };
const LOST = {
  title: "The console does not answer",
  text:
    "A running session goes on, and its keys work on the patient's screen. " +
    "If this lasts, start the console again and use the page that it opens.",
};
let state = { job: null };
let [place, view] = [null, null];

function placeFor() {
  if (FORCED[state.step]) return FORCED[state.step];
  const hasJustEnded = ["preflight", "run"].includes(view) || !location.hash;
  if (hasJustEnded) {
    const hash = state.session ? `#session=${encodeURIComponent(state.session)}` : "#setup";
    history.replaceState(null, "", hash);
  }
  return /^#(sessions$|session=)/.test(location.hash) ? location.hash.slice(1) : "setup";
}

function enter(next) {
  const [name, session] = next.split("=");
  if (FORCED[state.step]) history.replaceState(null, "", location.pathname);
  [place, view] = [next, name];
  complain("");
  for (const main of document.querySelectorAll("main")) show(main.id, main.id === view);
  for (const step of $("steps").children) step.classList.toggle("current", step.dataset.view === view);
  show("places", !FORCED[state.step]);
  if (view === "session") results.enter(decodeURIComponent(session));
  if (view === "sessions") results.listSessions();
  if (view === "setup") {
    const unbegun = state.job && !state.session;
    setup.enter(unbegun ? state.setup : null);
    if (unbegun) complain(state.error || state.message);
  }
}

function alarm() {
  if (state.silent) {
    return { title: "The session does not answer", text: "Look at the patient's screen. What was recorded is safe." };
  }
  if (state.step === "recording" && state.status.alarms.length) {
    const text = state.status.alarms.join("\n");
    return { title: "Alarm: the cues are held", text, ignorable: !state.live?.screen_lost };
  }
  if (state.interrupted) return { title: "The recording has stopped", text: state.error, over: true };
  return null;
}

function draw() {
  const next = placeFor();
  if (next !== place) enter(next);
  showAlarm(alarm(), view === "run");
  if (view === "preflight") preflight.draw(state);
  if (view === "run") run.draw(state);
  if (view === "session") results.draw(state);
}

async function follow() {
  for (;;) {
    try {
      state = await get("state", run.wanted, { signal: AbortSignal.timeout(PATIENCE_MS) });
    } catch {
      if (view === "run") {
        showAlarm(LOST, true);
        run.blank();
      } else complain(`${LOST.title}. Start it again, and use the page that it opens.`);
      await new Promise((resolve) => setTimeout(resolve, 500));
      continue;
    }
    if ($("problem-text").textContent.startsWith(LOST.title)) complain("");
    try {
      draw();
    } catch (error) {
      reportError(error); // a fault in one display must not end the alarms
    }
  }
}

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || !event.key) return;
  const key = event.key.toLowerCase();
  const isTyping = event.target.matches("input:not([type]), textarea, select");
  const keyed = isTyping ? [] : [...document.querySelectorAll("[data-key]")];
  const button =
    (view === "run" && run.buttonFor(key)) || keyed.find((own) => own.dataset.key === key && own.offsetParent);
  if (!button) return;
  event.preventDefault();
  if (!event.repeat) button.click();
});
// Else Enter would press again whatever was last clicked.
addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
addEventListener("unhandledrejection", ({ reason }) =>
  complain(reason instanceof TypeError ? "That did not reach the console. Try again." : reason.message),
);
addEventListener("hashchange", draw);
onClick("problem-close", () => {});
onClick("new-session", () => post("forget"));
follow();
