// Step 2: the checks, and the choice to start.
import { contactsOf, drawJobContacts } from "./contacts.js";
import { $, badge, counted, fill, introduce, make, onClick, request, say, show } from "./page.js";

const LEVELS = { error: "Error", warning: "Warning", pass: "Pass" };

function wording(state, errors, warnings) {
  if (state.activity) return [`${state.activity}…`, ""];
  if (state.step === "opening") {
    // Some devices wait for a person, such as to start their acquisition.
    if (state.status?.warnings.length) return [state.status.warnings.join(" "), "The check goes on by itself."];
    const isChecking = state.status?.phase === "checking";
    return [
      isChecking ? "Checking the rig…" : "Opening the devices and the patient's screen…",
      "This takes up to half a minute. The patient's screen may flash.",
    ];
  }
  if (errors) return [`${counted(errors, "error")}: the session cannot start`, "Do what it says, then check again."];
  if (warnings) {
    return [counted(warnings, "warning"), "Mend what you can and check again. If you start anyway, the report says so."];
  }
  return ["The rig is ready", "Recording starts now, and the cues only when you say so."];
}

export function draw(state) {
  const isChecked = state.step === "preflight";
  const of = (level) => state.checks.filter((check) => check.level === level);
  const [title, note] = wording(state, of("error").length, of("warning").length);
  if (state.setup) introduce(state.setup.participant, state.setup.training);
  say("verdict", title);
  say("verdict-note", note);
  show("checking", !isChecked);
  fill("checks", Object.keys(LEVELS).flatMap(of), (check) =>
    make("li", {}, badge(check.level, LEVELS[check.level]), make("b", {}, check.name), make("span", {}, check.message)),
  );
  say("begin", of("warning").length ? "Accept the warnings and start recording" : "Start recording");
  $("begin").disabled = !isChecked || of("error").length > 0;
  $("check-again").disabled = !isChecked;
  const streams = isChecked ? Object.keys(contactsOf(state)) : [];
  const help = "Click a contact to mark it bad. It is still recorded, but left out of the analysis.";
  say("contacts-help", streams.length ? help : isChecked ? "No neural channels." : "They appear after the checks.");
  drawJobContacts($("preflight-contacts"), state, streams);
}

onClick("begin", () => request("begin"));
onClick("check-again", () => request("check-again"));
onClick("back", () => request("stop"));
