// Step 4: one stored session, and the list of them all.
import { $, address, badge, changed, counted, fill, get, introduce, make, onClick, post, request, say, show } from "./page.js";
import * as review from "./review.js";

const STATUSES = { complete: ["pass", "Complete"], aborted: ["warning", "Stopped early"], interrupted: ["error", "Interrupted"] };
let [name, session, tab, isWorking] = [null, null, "report", false];

const order = (kind, target = name) => post("order", { session: target, kind, destination: $("destination").value });

export function enter(chosen) {
  [name, session, tab] = [chosen, null, "report"];
  changed("session", null);
}

async function load() {
  const own = name;
  const found = await get("session", { session: own });
  if (own !== name) return;
  session = found;
  if (found.analysed) await review.load(own, () => (found.edited = true));
}

export function draw(state) {
  const job = state.session === name ? state : {};
  isWorking = Boolean(state.job) && state.step !== "done";
  if (changed("session", [name, job.job, job.step])) load();
  const isHere = isWorking && Boolean(job.job);
  const { analysed, trials, trials_left: left } = session ?? {};
  const isReported = Boolean(analysed) && !(isHere && job.step === "analysing");
  const isKnown = Boolean(session?.status);
  introduce(session?.participant, session?.simulated);
  say("session-title", isKnown ? `${session.participant}: ${STATUSES[session.status][1].toLowerCase()}` : "Session");
  const used = isReported ? `, ${session.used} analysed` : "";
  say("session-facts", isKnown ? `${session.created}. ${session.trials_shown} of ${counted(trials, "trial")} shown${used}.` : "");
  show("working", isHere);
  say("activity", `${job.activity || "Starting"}…`);
  $("work").value = job.fraction ?? 0;
  say("session-error", [session?.problem, job.error, ...(session?.failures ?? [])].filter(Boolean).join(" "));
  say("session-message", job.message ?? "");
  show("resume-session", left);
  say("resume-session", `Resume: ${counted(left, "trial")} left`);
  const { headlines = [], warnings = [] } = isReported ? session : isHere && session ? job : {};
  fill("headlines", headlines, ([title, sentence]) =>
    make("div", {}, make("h2", {}, session.simulated ? `${title}, simulated` : title), make("p", {}, sentence)),
  );
  show("edited", isReported && session.edited);
  show("analyze", isKnown && !isHere);
  say("analyze", analysed ? "Analyse again" : "Make the report");
  for (const id of ["analyze", "copy", "resume-session"]) $(id).disabled = isWorking;
  show("warnings", warnings.length);
  say("warning-count", counted(warnings.length, "warning"));
  fill("warning-list", warnings, (text) => make("li", {}, text));
  say("folder", session ? `Stored in ${session.folder}` : "");
  drawTabs(isReported, isHere);
}

function drawTabs(isReported, isHere) {
  show("tabs", isReported);
  show("no-report", !isReported && session);
  say("no-report", isHere ? "The recording is saved. Its report will appear here." : "This session has no report yet.");
  show("report", isReported && tab === "report");
  show("review", isReported && tab === "review");
  for (const own of ["report", "review"]) $(`show-${own}`).ariaPressed = tab === own;
  say("show-review", `Review doubtful trials (${review.undecided()})`);
  const report = isReported && address("report", { session: name, made: session.reported });
  if (report && changed("report", report)) {
    $("report-link").href = report;
    $("report").contentWindow.location.replace($("report-link").href);
  }
  if (isReported && tab === "review") review.draw();
}

export async function listSessions() {
  introduce("", false);
  const sessions = await get("sessions");
  say("sessions-note", sessions.length ? "" : "There is none yet.");
  fill("session-rows", sessions, (own) => {
    const open = make("button", { onclick: () => (location.hash = `session=${encodeURIComponent(own.name)}`) }, "Open");
    const resume = make("button", { onclick: (event) => event.detail < 2 && order("resume", own.name) }, "Resume");
    const cells = own.problem
      ? [[own.name], [], [], [], [badge("error", "Cannot be read")], [open]]
      : [
          [make("b", {}, own.participant)],
          [own.created],
          [own.paradigms.join(", ")],
          [`${own.trials_shown} of ${own.trials}`],
          [badge(...STATUSES[own.status]), own.simulated ? badge("warning", "Simulated") : ""],
          [own.trials_left ? resume : "", open],
        ];
    return make("tr", {}, ...cells.map((content) => make("td", {}, ...content)));
  });
}

onClick("show-report", () => (tab = "report"));
onClick("show-review", () => (tab = "review"));
onClick("analyze", () => order("analyze"));
onClick("resume-session", () => order("resume"));
onClick("cancel", () => request("cancel"));
onClick("copy", () => ($("destination").value.trim() ? order("copy") : $("destination").focus()));
