// Step 3: the running session and its controls.
import { drawJobContacts } from "./contacts.js";
import { drawDecoder } from "./decoder.js";
import { $, address, badge, changed, clock, counted, fill, introduce, make, onClick, request, say, show } from "./page.js";
import { drawTraces } from "./plots.js";

const CLIPPING_DB = -0.5;
const ENOUGH_TRIALS = 20;
export const wanted = { page: 0, map_version: -1 };
let [job, status, map, question, cueSince] = [null, null, null, null, 0];

function wording(state) {
  if (state.step === "closing") return ["Stopping…", "The last samples are being saved."];
  if (state.live?.clinical) return ["Clinical event: the screen is blank", "Recording goes on. Press Go on when it is over."];
  if (state.live?.screen_lost) return ["The patient's screen is off", "Check its cable, then press Go on to start it again."];
  if (status.alarms.length) {
    return ["The cues are held", status.waiting ? "Mend the fault, then press Go on." : "They go on when the alarm ends."];
  }
  if (status.phase === "instructions") {
    return ["Recording. The patient sees the instructions", "Press Go on when they are ready."];
  }
  if (status.waiting) return ["Paused", "Recording goes on. Press Go on for the next trial."];
  if (status.phase === "preparing") return ["Preparing the block…", "Recording goes on."];
  if (status.phase === "finishing") return ["That was the last trial", "The recording is being closed."];
  return ["Recording and showing the cues", "Watch the patient. Repeat a trial that was disturbed."];
}

export function draw(state) {
  if (job !== state.job) {
    [job, map, wanted.map_version] = [state.job, null, -1];
    ask(null);
  }
  status = state.status;
  const [title, note] = wording(state);
  const warnings = [...status.warnings, state.message].filter(Boolean).join(" ");
  say("phase", title);
  say("phase-note", warnings || note);
  $("phase-note").className = warnings ? "error" : "";
  $("now").classList.toggle("held", status.waiting || status.alarms.length > 0 || Boolean(warnings));
  const skipped = status.trials_skipped;
  const total = skipped ? `${status.trials}, ${skipped} skipped` : counted(status.trials, "trial");
  say("count", `${status.trials_done - skipped} of ${total}`);
  say("time-left", clock(status.time_left_s));
  $("progress").value = status.trials_done / status.trials;
  $("resume").disabled = !status.waiting;
  $("pause").disabled = status.waiting;
  $("repeat").disabled = !status.trials_done || status.phase === "instructions";
  $("mark-bad").disabled = !status.trials_done;
  show("so-far", state.so_far.length && status.phase === "instructions");
  show("decoder", $("so-far").hidden);
  fill("so-far-text", state.so_far, (sentence) => make("p", {}, sentence));
  if (question?.block !== undefined && question.block !== status.block) ask(null);
  if (state.live) drawLive(state, state.live);
  else blank();
}

/** Nothing old may look live. */
export function blank() {
  drawTraces($("traces"), []);
  drawLevel(null);
  show("screen-picture", false);
  changed("screen", null);
  fill("health", [], String);
}

function drawLive(state, live) {
  introduce(live.participant, live.simulated);
  say("block", `Block ${status.block + 1} of ${live.blocks.length}: ${live.blocks[status.block]}`);
  drawScreen(live.scrolls[status.block]);
  show("speed", live.scrolls[status.block] && live.practice[status.block]);
  say("speed-now", `Speed ${Math.round(100 * status.speed)}%`);
  show("microphone", live.has_microphone);
  drawLevel(live.level_db);
  const health = Object.entries(status.health).map(([name, own]) => {
    if (own.stalled || state.silent) return [name, "error", "No data"];
    if (own.backlog_s > 1) return [name, "warning", `${Math.round(own.backlog_s)} s waiting for the disk`];
    return [name, "pass", `${clock(own.samples_written / live.rates_hz[name])} saved`];
  });
  fill("health", health, ([name, level, text]) => make("li", {}, make("span", {}, `Stream ${name}`), badge(level, text)));
  fill("history", live.history.reverse(), (text) => make("li", { title: text }, text));
  drawTraces($("traces"), live.traces);
  say("scale", live.traces[0]?.scale ?? "");
  if (live.map) [map, wanted.map_version] = [live.map, live.map.version];
  drawMaps(state, live.map_stream);
  drawDecoder(live.decoder);
}

function drawLevel(decibels) {
  $("level").value = decibels ?? $("level").min;
  const isClipping = decibels !== null && decibels > CLIPPING_DB;
  say("level-text", decibels === null ? "No data" : isClipping ? "Too loud" : `${Math.round(decibels)} dB`);
  $("level-text").className = decibels === null || isClipping ? "error" : "";
}

function drawScreen(scrolls) {
  const { block, cue, phase, speed } = status;
  const shown = cue ? { block, trial: cue[0], cue: cue[1] } : phase === "instructions" ? { block } : null;
  const picture = $("screen-picture");
  const isNew = changed("screen", [job, shown]);
  if (isNew) cueSince = performance.now();
  show("screen-picture", shown);
  if (shown && (isNew || (cue && scrolls && picture.complete))) {
    picture.src = address("screen", { ...shown, at_s: (speed * (performance.now() - cueSince)) / 1000, job });
  }
}

function mapVerdict(stream, responding) {
  if (!stream) return ["", "There is no neural stream to map."];
  if (map && !map.possible) return ["", "The sampling rate is too low for high gamma."];
  if (!responding) return ["", "It takes a few trials to tell."];
  if (responding.length) return ["pass", `${counted(responding.length, "contact")} responding (outlined)`];
  return map.trials < ENOUGH_TRIALS
    ? ["", "No clear response yet."]
    : ["warning", "No clear response yet. If that lasts, check the headbox and reference."];
}

function drawMaps(state, stream) {
  const responding = map?.responding?.filter((name) => !state.bad.includes(`${stream}/${name}`));
  const [level, verdict] = mapVerdict(stream, responding);
  say("map-verdict", verdict);
  $("map-verdict").className = `verdict ${level}`;
  say("mean-title", `Mean of ${counted(map?.trials ?? 0, "speech trial")}`);
  say("latest-title", map?.label ? `Last trial: ${map.label}${map.latest ? "" : " (samples missing)"}` : "Last trial");
  const streams = stream ? [stream] : [];
  drawJobContacts($("mean-map"), state, streams, map?.mean, responding);
  drawJobContacts($("latest-map"), state, streams, map?.latest);
}

/** A question takes the place of the buttons. It is no dialog, so Clinical event still works. */
function ask(asked) {
  question = asked;
  show("question", asked);
  show("controls", !asked);
  show("note-text", asked?.action === "note");
  say("question-text", asked?.text ?? "");
  say("yes-text", asked?.yes ?? "");
  if (asked?.action === "note") $("note-text").focus();
}

/** The button that a key stands for, where that depends on the moment. */
export function buttonFor(key) {
  if (question && key === "enter") return $("yes");
  if (question && key === "escape") return $("no");
  if (key === " " && document.activeElement !== $("note-text")) return $(status.waiting ? "resume" : "pause");
  return null;
}

for (const button of document.querySelectorAll("[data-action]")) {
  button.addEventListener("click", (event) => {
    if (event.detail > 1) return;
    request(button.dataset.action);
    if (question?.action !== "note") ask(null);
  });
}
onClick("ignore", () => request("ignore-alarms"));
$("earlier").onclick = () => wanted.page--;
$("later").onclick = () => wanted.page++;
onClick("note", () => ask({ action: "note", text: "Note", yes: "Save" }));
onClick("stop", () =>
  ask({ action: "stop", text: "Stop the session? All that is recorded is kept, and you can resume later.", yes: "Stop now" }),
);
onClick("skip", () =>
  ask({ action: "skip-block", block: status.block, text: "Skip the rest of this block? It cannot be shown later.", yes: "Skip" }),
);
$("no").addEventListener("click", (event) => event.detail < 2 && ask(null));
$("yes").addEventListener("click", async (event) => {
  // The second half of a double click must not answer the question that the first one asked.
  if (event.detail > 1 || !question) return;
  const { action, block } = question;
  const text = action === "note" ? $("note-text").value.trim() : "";
  ask(null);
  if (text || action !== "note") await request(action, { block, text });
  if (text) $("note-text").value = "";
});
