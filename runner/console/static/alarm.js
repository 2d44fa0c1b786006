// The red banner and its sound.
import { $, say, show } from "./page.js";

const BEEP_EVERY_MS = 1200;
const audio = new AudioContext();
let current = null;
let silenced = "";
let beepedAt = 0;

// A browser makes no sound until the page has been touched.
for (const type of ["click", "keydown"]) addEventListener(type, () => audio.resume(), true);
$("silence").addEventListener("click", () => (silenced = current?.text ?? ""));

function beep() {
  beepedAt = Date.now();
  [880, 660, 880].forEach((frequency, index) => {
    const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
    tone.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
    tone.start(audio.currentTime + 0.18 * index);
    tone.stop(audio.currentTime + 0.18 * index + 0.14);
  });
}

/** `alarm` is null, or has a title and a text. One that is `over` goes away when silenced. */
export function showAlarm(alarm, isRunning) {
  if (!alarm) silenced = "";
  current = alarm;
  const isSounding = Boolean(alarm) && alarm.text !== silenced;
  const isShown = isSounding || (Boolean(alarm) && !alarm.over);
  show("alarm", isShown);
  show("silence", isSounding);
  show("ignore", alarm?.ignorable);
  show("unmute", (isRunning || isSounding) && audio.state !== "running");
  say("alarm-title", alarm?.title ?? "");
  say("alarm-text", alarm?.text ?? "");
  $("alarm").classList.toggle("sounding", isSounding);
  document.body.classList.toggle("alarmed", isShown);
  const title = isShown ? "ALARM: speechrig" : "speechrig";
  if (document.title !== title) document.title = title;
  if (isSounding && audio.state === "running" && Date.now() > beepedAt + BEEP_EVERY_MS) beep();
}
