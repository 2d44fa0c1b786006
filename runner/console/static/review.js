// Listening to doubtful trials, and deciding on each.
import { $, address, badge, fill, get, make, onClick, post, say, show } from "./page.js";
import { drawWaveform } from "./plots.js";

let [session, trials, chosen, sound, soundProblem, onEdit] = [null, [], null, null, "", null];

const listed = () => trials.filter((own) => $("all-trials").checked || own.doubt || own.decision !== null);
export const undecided = () => trials.filter((own) => own.doubt && own.decision === null).length;

export async function load(name, edited) {
  [session, onEdit, chosen, trials] = [name, edited, null, []];
  const found = await get("trials", { session });
  if (name === session) trials = found;
}

async function choose(trial) {
  [chosen, sound, soundProblem] = [trial, null, ""];
  const query = { session, trial: trial.trial };
  $("sound").src = address("sound", query);
  try {
    const found = await get("waveform", query);
    if (chosen === trial) sound = found;
  } catch (error) {
    if (chosen === trial) soundProblem = error.message;
  }
}

function mark({ decision, doubt }) {
  if (decision !== null) return decision ? badge("pass", "Accepted") : badge("error", "Rejected");
  return doubt ? badge("warning", "To do") : "";
}

export function draw() {
  const rows = listed();
  if (!rows.includes(chosen) && rows.length) choose(rows[0]);
  show("no-doubts", !rows.length);
  show("trial", rows.length);
  fill("trials", rows.map((own) => [session, own, own === chosen]), ([, own, ariaCurrent]) => {
    const onclick = () => choose(trials.find((other) => other.trial === own.trial));
    return make("button", { ariaCurrent, onclick }, make("span", {}, `${own.trial} ${own.label}`), mark(own));
  });
  if (!rows.length) return;
  const fate = chosen.left_out ? `The report leaves it out (${chosen.left_out})` : "The report uses it";
  say("trial-title", `Asked for: ${chosen.label}`);
  say("trial-note", `${[chosen.doubt, fate].filter(Boolean).join(". ")}. ${soundProblem}`);
  $("listen").disabled = !sound;
  $("undecide").disabled = chosen.decision === null;
  drawWaveform($("waveform"), sound, $("sound").paused ? 0 : $("sound").currentTime);
}

async function decide(accept) {
  const trial = chosen;
  await post("decision", { session, trial: trial.trial, accept });
  trial.decision = accept;
  onEdit();
  const next = listed().slice(listed().indexOf(trial) + 1).find((own) => own.decision === null);
  if (next && accept !== null) choose(next);
}

onClick("listen", () => {
  $("sound").load();
  // Choosing another trial cuts the sound off, which is no fault.
  $("sound").play().catch((error) => error.name === "AbortError" || Promise.reject(error));
});
onClick("accept", () => decide(true));
onClick("reject", () => decide(false));
onClick("undecide", () => decide(null));
