// Traces and waveforms. Both come as the lowest and highest value of each bin, from -100 to 100.

const LABEL_PX = 76;
const TRACE_BINS = 250;
const COLOURS = { audio: "#1b6b3a", trigger: "#7a4d00", photodiode: "#7a4d00" };
const NAMES = { audio: "Voice", trigger: "Trigger", photodiode: "Light" };

export function cleared(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const pixels = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "13px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return [pen, width, height];
}

function envelope(pen, bins, left, step, middle, reach) {
  bins.forEach(([low, high], index) => {
    // Whole pixels need no smoothing, which is most of the cost without a graphics card.
    const [from, to] = [index, index + 1].map((edge) => Math.round(left + edge * step));
    const [top, bottom] = [high, low].map((value) => Math.round(middle - (value * reach) / 100));
    pen.fillRect(from, top, Math.max(to - from, 1), Math.max(bottom - top, 1));
  });
}

export function drawTraces(canvas, rows) {
  const [pen, width, height] = cleared(canvas);
  const [pitch, step] = [height / rows.length, (width - LABEL_PX) / TRACE_BINS];
  pen.fillStyle = "#b3201a";
  if (!rows.length) pen.fillText("No samples are arriving.", LABEL_PX, height / 2);
  rows.forEach((row, index) => {
    const middle = (index + 0.5) * pitch;
    pen.fillStyle = COLOURS[row.type] ?? "#17558f";
    pen.fillText(NAMES[row.type] ?? row.name, 0, middle, LABEL_PX - 6);
    envelope(pen, row.bins, width - row.bins.length * step, step, middle, 0.48 * pitch);
  });
}

export function drawWaveform(canvas, sound, playedS) {
  const [pen, width, height] = cleared(canvas);
  if (!sound) return;
  const x = (seconds) => (width * seconds) / sound.duration_s;
  const line = (seconds, colour, label, y) => {
    pen.fillStyle = colour;
    pen.fillRect(x(seconds) - 1, 0, 2, height - 20);
    pen.fillText(label, x(seconds) + 6, y);
  };
  pen.fillStyle = "#566472";
  envelope(pen, sound.bins, 0, width / sound.bins.length, height / 2, 0.38 * height);
  const tickS = sound.duration_s > 6 ? 2 : 0.5;
  for (let s = 0; x(sound.cue_s + s) < width - 30; s += tickS) {
    pen.fillText(`${s} s`, x(sound.cue_s + s) - 4, height - 8);
  }
  line(sound.cue_s, "#17558f", "Cue", 10);
  sound.onsets_s.forEach((seconds, index) => line(seconds, "#1b6b3a", index ? "" : "Voice onset", 28));
  if (playedS) line(playedS, "#b3201a", "", 0);
}
