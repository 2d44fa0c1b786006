// The live decoder's part of the run screen.
import { colour } from "./contacts.js";
import { $, changed, counted, fill, get, make, say } from "./page.js";
import { cleared } from "./plots.js";

const WHY_NOT = { learning: "…", gap: "gap", artefact: "noisy", "no-signal": "none" };
const AXIS_PX = 16;
const LABEL_PX = 44;
const ROW_LABEL_PX = 14;
let [raster, rasterVersion] = [null, ""];

const percent = (share) => `${Math.round(100 * share)}%`;

function verdict({ evidence, threshold, could_stop, stops }) {
  if (!evidence.length) return ["", "No evidence can be given: the odds of this task's order are not known."];
  if (could_stop) {
    return ["pass", stops ? "The evidence is in. The task ends with this round." : "The evidence is in. You could skip the rest of this task."];
  }
  if (Math.max(...evidence) >= threshold) return ["pass", "The evidence is in, but the report needs more trials."];
  return ["", `Evidence ${evidence.at(-1)}. It takes ${threshold} to be sure.`];
}

function chip({ label, predicted, why_not }) {
  const className = predicted === null ? "quiet" : predicted === label ? "pass" : "warning";
  const decoded = predicted ?? WHY_NOT[why_not];
  return make("li", { className, title: `${label}, decoded as ${decoded}` }, make("span", {}, label), make("b", {}, decoded));
}

export function drawDecoder(decoder) {
  const size = [$("evidence").clientWidth, $("raster").clientWidth, $("raster").clientHeight];
  if (!changed("decoder", [decoder, size])) return;
  const [level, text] = decoder ? verdict(decoder) : ["", "No trial has been decoded yet."];
  say("decoder-verdict", text);
  $("decoder-verdict").className = `verdict ${level}`;
  fill("predictions", decoder?.latest ?? [], chip);
  const { right, scored, interval } = decoder ?? {};
  const accuracy = scored && `${right} of ${scored} right: ${percent(right / scored)} (95% interval ${interval.map(percent).join(" to ")})`;
  say("accuracy", accuracy || (decoder ? "Learning from the first trials" : ""));
  drawEvidence(decoder);
  if (!decoder) [raster, rasterVersion] = [null, ""];
  else if (decoder.raster_version !== rasterVersion) {
    rasterVersion = decoder.raster_version;
    get("raster").then((found) => drawRaster((raster = found)), () => {});
  }
  drawRaster(raster);
}

/** On a log scale, on which steady evidence is a straight line. */
function drawEvidence(decoder) {
  const [pen, width, height] = cleared($("evidence"));
  if (!decoder?.evidence.length) return;
  const logs = [1, ...decoder.evidence].map((value) => Math.log(Math.max(value, 0.05)));
  const [low, high] = [Math.min(-1, ...logs), Math.max(Math.log(decoder.threshold) + 0.5, ...logs)];
  const y = (log) => 7 + ((height - 14) * (high - log)) / (high - low);
  for (const [value, ink] of [[1, "#97a4b1"], [decoder.threshold, "#1b6b3a"]]) {
    pen.fillStyle = ink;
    pen.fillRect(26, Math.round(y(Math.log(value))), width, 1);
    if (value > 1 || y(0) - y(Math.log(decoder.threshold)) > 12) pen.fillText(value, 0, y(Math.log(value)));
  }
  const step = (width - 30) / Math.max(logs.length - 1, 30);
  Object.assign(pen, { strokeStyle: "#17558f", lineWidth: 2 });
  pen.beginPath();
  logs.forEach((log, trial) => pen.lineTo(26 + trial * step, y(log)));
  pen.stroke();
}

function drawRaster(shown) {
  say("raster-title", `By time from the cue, over ${counted(shown?.trials ?? 0, "speech trial")}`);
  const [pen, width, height] = cleared($("raster"));
  if (!shown?.trials) return;
  const { rows, edges_s: edges, mean_db: levels } = shown;
  const x = (seconds) => Math.round(LABEL_PX + ((width - LABEL_PX) * (seconds - edges[0])) / (edges.at(-1) - edges[0]));
  const pitch = (height - AXIS_PX) / rows.length;
  const y = (row) => Math.round(row * pitch);
  // Where rows are thinner than a pixel, the strongest is drawn last, so that it is not hidden.
  const strength = (row) => Math.max(...levels[row]);
  for (const row of [...rows.keys()].sort((a, b) => strength(a) - strength(b))) {
    levels[row].forEach((level, bin) => {
      pen.fillStyle = colour(level);
      pen.fillRect(x(edges[bin]), y(row), x(edges[bin + 1]) - x(edges[bin]), Math.max(y(row + 1) - y(row), 1));
    });
  }
  Object.assign(pen, { fillStyle: "#566472", font: "11px system-ui, sans-serif" });
  for (let row = 0; row < rows.length; row += Math.ceil(ROW_LABEL_PX / pitch)) {
    const name = rows[row].replace(/^[^/]*\/| \d+-\d+ Hz$/g, "");
    pen.fillText(name, 0, Math.max(y(row + 0.5), 6), LABEL_PX - 4);
  }
  pen.fillRect(x(0), 0, 1, height - AXIS_PX);
  for (let s = 0; x(s) < width - 20; s += 0.5) pen.fillText(`${s} s`, x(s) - 4, height - 6);
}
