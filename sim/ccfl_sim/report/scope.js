// The report's plots. scope.py says what `run` holds. Time is in clock cycles, until it is shown.

const run = JSON.parse(document.getElementById("run").textContent);
const scope = document.getElementById("scope");
const COLOURS = ["#1f6fb2", "#c4690c", "#2e8b57"];
const GUTTER = 58, LANE = 17, FEWEST_CYCLES = 12;

let view = [run.first, run.end];
let pointer = null; // The column under it.

// The data

async function inflate(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const byPlace = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = byPlace.length / 8, ordered = new Uint8Array(byPlace.length);
  for (let place = 0; place < 8; place++)
    for (let n = 0; n < count; n++) ordered[8 * n + place] = byPlace[place * count + n];
  return new Float64Array(ordered.buffer);
}

const differences = await inflate(run.blob);

function unpack({ start, length, scale }) {
  let sum = 0;
  return differences.subarray(start, start + length).map((step) => (sum += step) * scale);
}

for (const signal of run.panels.flatMap((panel) => panel.signals)) {
  signal.low = unpack(signal.low);
  signal.high = unpack(signal.high);
  signal.moments = signal.moments?.map(unpack);
  signal.edges = signal.edges && unpack(signal.edges);
}

function extremes(lows, highs, from, to) {
  let low = Infinity, high = -Infinity;
  for (let n = Math.max(from, 0); n < Math.min(to, lows.length); n++) {
    if (lows[n] < low) low = lows[n];
    if (highs[n] > high) high = highs[n];
  }
  return { low, high };
}

function countUpTo(sorted, limit) {
  let below = 0, above = sorted.length;
  while (below < above) {
    const middle = (below + above) >> 1;
    if (sorted[middle] <= limit) below = middle + 1;
    else above = middle;
  }
  return below;
}

// The lowest and highest of a signal in these cycles, from the finest record that has them all.
function range(signal, from, to) {
  if (signal.edges && to <= signal.edgesUntil) {
    const before = countUpTo(signal.edges, from), moved = countUpTo(signal.edges, to - 1) > before;
    return moved ? { low: 0, high: 1 } : { low: before % 2, high: before % 2 };
  }
  const index = run.moments.findIndex((moment) => moment.first <= from && to <= moment.end);
  if (signal.moments && index >= 0) {
    const samples = signal.moments[index], first = run.moments[index].first;
    return extremes(samples, samples, from - first, to - first);
  }
  const bins = [Math.floor((from - run.first) / run.bin), Math.ceil((to - run.first) / run.bin)];
  return { ...extremes(signal.low, signal.high, ...bins), coarse: 8 * (to - from) < run.bin };
}

// Text

function engineering(value, unit, digits = 4) {
  if (unit === "%") return `${Number((100 * value).toPrecision(digits))} %`;
  const rounded = Number(value.toPrecision(digits));
  if (Math.abs(rounded) < 1e-9) return `0 ${unit}`;
  const thousands = Math.min(Math.floor(Math.log10(Math.abs(rounded)) / 3), 2);
  const prefix = ["n", "µ", "m", "", "k", "M"][thousands + 3];
  return `${Number((rounded / 1000 ** thousands).toPrecision(digits))} ${prefix}${unit}`;
}

// With just enough digits to tell apart times that differ by `grain`.
function timeText(seconds, grain) {
  const [size, unit] = view[1] / run.hertz >= 1 ? [1, "s"] : [1e-3, "ms"];
  return `${(seconds / size).toFixed(Math.max(0, Math.ceil(-Math.log10(grain / size) - 1e-6)))} ${unit}`;
}

function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => decade * factor >= least);
}

// The page

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

const toolbar = element("div", scope, { className: "toolbar" });
const button = (textContent, onclick, ariaLabel = null) =>
  element("button", toolbar, { textContent, onclick, ariaLabel });
button("Whole run", () => show(run.first, run.end));
button("+", () => zoom(1 / 3), "Zoom in");
button("−", () => zoom(3), "Zoom out");
for (const { name, first, end, instant } of run.moments) {
  const half = instant ? Math.min(run.hertz * 250e-6, (end - first) / 2) : 0;
  button(name, () => (instant ? show(instant - half, instant + half) : show(first, end)));
}
const status = element("div", scope, { className: "status" });
const plots = element("div", scope, { className: "plots", tabIndex: 0 });
const axes = [element("canvas", plots)];
for (const panel of run.panels) {
  const legend = panel.unit && element("div", plots, { className: "legend" });
  panel.canvas = element("canvas", plots);
  for (const [n, signal] of legend ? panel.signals.entries() : []) {
    const entry = element("span", legend, { id: signal.name });
    element("b", entry, { textContent: signal.label }).style.color = COLOURS[n];
    signal.peak = element("span", entry, { className: "peak" });
    signal.value = element("span", entry, { className: "value" });
  }
}
axes.push(element("canvas", plots));
const cursor = element("div", plots, { className: "cursor" });
const advice = element("p", scope, { className: "small" });

// Drawing

const columnCount = () => Math.max(plots.clientWidth - GUTTER, 1);
const cycleAt = (column) => view[0] + ((view[1] - view[0]) * column) / columnCount();
const placeOf = (cycle) => GUTTER + ((cycle - view[0]) / (view[1] - view[0])) * columnCount();

function blank(canvas, height) {
  const width = plots.clientWidth, context = canvas.getContext("2d");
  canvas.style.height = `${height}px`;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { font: "11px system-ui, sans-serif", textBaseline: "middle" });
}

function box(context, colour, ...rectangle) {
  context.fillStyle = colour;
  context.fillRect(...rectangle);
}

function label(context, text, x, y, textAlign = "right") {
  Object.assign(context, { fillStyle: "#555", textAlign }).fillText(text, x, y);
}

// Every cycle in view falls in some column, so no peak is lost.
function columnsOf(signal) {
  return Array.from({ length: columnCount() }, (_, column) => {
    const from = Math.floor(cycleAt(column));
    return range(signal, from, Math.max(Math.ceil(cycleAt(column + 1)), from + 1));
  });
}

function drawTrace(context, columns, colour, heightOf) {
  columns.forEach((here, column) => {
    if (here.low > here.high) return;
    const before = columns[column - 1] ?? here; // Reach to it, so that a fast edge has no gaps.
    const top = heightOf(Math.max(here.high, before.low)), bottom = heightOf(Math.min(here.low, before.high));
    context.globalAlpha = here.coarse && bottom - top > 3 ? 0.25 : 0.85;
    box(context, colour, GUTTER + column, top - 0.6, 1, bottom - top + 1.2);
  });
  context.globalAlpha = 1;
}

function drawSteps(context, height) {
  if (run.steps.filter((start) => view[0] <= start && start < view[1]).length > columnCount() / 8) return;
  for (const x of run.steps.map(placeOf)) if (x >= GUTTER) box(context, "#ddd", x, 0, 1, height);
}

function drawAnalog(panel) {
  const height = 68, context = blank(panel.canvas, height);
  const all = panel.signals.flatMap((signal) => signal.columns).filter((c) => c.low <= c.high);
  const lowest = all.reduce((least, c) => Math.min(least, c.low), 0);
  const highest = all.reduce((most, c) => Math.max(most, c.high), panel.unit === "%" ? 1 : 1e-6);
  const heightOf = (value) => 6 + ((highest - value) / (highest - lowest)) * (height - 12);
  let step = roundStep((highest - lowest) / 4);
  if (step > Math.max(highest, -lowest)) step = roundStep(step / 3); // Or only 0 would be marked.
  for (let n = Math.ceil(lowest / step); n * step <= highest; n++) {
    box(context, "#eee", GUTTER, heightOf(n * step), columnCount(), 1);
    label(context, engineering(n * step, panel.unit, 3), GUTTER - 6, heightOf(n * step));
  }
  drawSteps(context, height);
  panel.signals.forEach((signal, n) => {
    drawTrace(context, signal.columns, COLOURS[n], heightOf);
    const peak = signal.columns.reduce((most, c) => Math.max(most, -c.low, c.high), 0);
    signal.peak.textContent = `peak ${engineering(peak, panel.unit)}`;
  });
}

function drawLogic(panel) {
  const height = LANE * panel.signals.length + 6, context = blank(panel.canvas, height);
  drawSteps(context, height);
  panel.signals.forEach((signal, n) => {
    const floor = LANE * (n + 1);
    label(context, signal.label, GUTTER - 6, floor - 5);
    drawTrace(context, signal.columns, COLOURS[2], (level) => floor - 11 * level);
  });
}

// The upper axis numbers the steps. Both mark where every cycle was kept.
function drawAxis(canvas, withSteps) {
  const context = blank(canvas, withSteps ? 36 : 22), [from, to] = view.map((c) => c / run.hertz);
  const room = 24 + context.measureText(timeText(to, (to - from) / 20)).width;
  const step = roundStep(((to - from) * room) / columnCount());
  for (let n = Math.ceil(from / step); n * step <= to; n++) {
    const x = placeOf(n * step * run.hertz);
    box(context, "#999", x, withSteps ? 18 : 0, 1, 4);
    if (x + room / 2 - 12 < plots.clientWidth) label(context, timeText(n * step, step), x, 12, "center");
  }
  for (const { first, end } of run.moments) {
    const left = Math.max(placeOf(first), GUTTER), width = placeOf(end) - left;
    if (width > 0) box(context, COLOURS[1], left, withSteps ? 20 : 0, Math.max(width, 2), 3);
  }
  let free = GUTTER;
  for (const [n, x] of withSteps ? run.steps.map(placeOf).entries() : []) {
    if (x < free - 1 || x > plots.clientWidth) continue;
    label(context, n + 1, x + 2, 30, "left");
    free = x + 8 + context.measureText(n + 1).width;
  }
}

function drawPointer() {
  const [from, to] = view.map((cycle) => cycle / run.hertz), grain = (to - from) / columnCount();
  const levels = [];
  for (const { unit, signals } of run.panels)
    for (const signal of signals) {
      const { low = 1, high = 0 } = signal.columns[pointer] ?? {};
      const ends = low > high ? [] : [low, high].map((v) => (unit ? engineering(v, unit) : v.toFixed()));
      const text = [...new Set(ends)].join(unit ? " to " : "/");
      if (unit) signal.value.textContent = text;
      else if (text) levels.push(`${signal.label}\u00a0${text}`);
    }
  cursor.hidden = pointer === null;
  cursor.style.left = `${GUTTER + pointer}px`;
  status.textContent =
    pointer === null
      ? `${timeText(from, grain)} to ${timeText(to, grain)}`
      : `${timeText(cycleAt(pointer) / run.hertz, grain)}: ${levels.join(", ")}`;
}

function draw() {
  for (const panel of run.panels) {
    for (const signal of panel.signals) signal.columns = columnsOf(signal);
    (panel.unit ? drawAnalog : drawLogic)(panel);
  }
  axes.forEach((canvas, n) => drawAxis(canvas, n === 0));
  drawPointer();
  const [from, to] = view.map((cycle) => cycle / run.hertz);
  const asked = `${Number(from.toFixed(6))}s:${Number(Math.max(to, from + 2e-6).toFixed(6))}s`;
  advice.textContent = run.panels[0].signals[0].columns.some((column) => column.coarse)
    ? `A pale band is only the envelope. For every cycle of this view, run again with --window ${asked}.`
    : "Scroll or pinch to zoom, and drag to pan. An orange bar marks where every cycle was kept.";
  Object.assign(scope.dataset, { from, to });
}

// Moving about

function show(from, to) {
  const width = Math.min(Math.max(to - from, FEWEST_CYCLES), run.end - run.first);
  const start = Math.min(Math.max((from + to - width) / 2, run.first), run.end - width);
  view = [start, start + width];
  draw();
}

function zoom(factor, about = (view[0] + view[1]) / 2) {
  const allowed = Math.max(factor, FEWEST_CYCLES / (view[1] - view[0]));
  show(...view.map((cycle) => about + (cycle - about) * allowed));
}

const pan = (columns) => show(cycleAt(columns), cycleAt(columns + columnCount()));
const columnOf = (event) => event.clientX - plots.getBoundingClientRect().left - GUTTER;
const fingers = new Map(); // The column of each that is down.

function point(event) {
  const column = Math.floor(columnOf(event));
  pointer = column >= 0 && column < columnCount() ? column : null;
  drawPointer();
}

plots.onpointerdown = (event) => {
  plots.setPointerCapture(event.pointerId);
  fingers.set(event.pointerId, columnOf(event));
  point(event);
};
plots.onpointermove = (event) => {
  const before = fingers.get(event.pointerId), now = columnOf(event);
  const other = [...fingers].find(([id]) => id !== event.pointerId)?.[1];
  if (before !== undefined) {
    fingers.set(event.pointerId, now);
    if (other === undefined) pan(before - now);
    else zoom(Math.max(Math.abs(before - other), 20) / Math.max(Math.abs(now - other), 20), cycleAt(other));
  }
  point(event);
};
plots.onpointerup = plots.onpointercancel = (event) => fingers.delete(event.pointerId);
plots.onpointerleave = (event) => {
  if (event.pointerType === "mouse") pointer = null; // A finger leaves its reading behind.
  drawPointer();
};
plots.ondblclick = () => show(run.first, run.end);
plots.addEventListener("wheel", (event) => {
  event.preventDefault();
  const pixels = event.deltaMode ? 40 : 1;
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(event.deltaX * pixels);
  else zoom(Math.exp((event.deltaY * pixels) / 250), cycleAt(columnOf(event)));
}, { passive: false });
plots.onkeydown = (event) => {
  const stride = columnCount() / 5;
  const keys = { ArrowLeft: () => pan(-stride), ArrowRight: () => pan(stride), "+": () => zoom(0.5), "-": () => zoom(2) };
  keys[event.key]?.();
};

for (const link of document.querySelectorAll("p[data-from], tr[data-from]")) {
  link.onclick = () => {
    pointer = null;
    show(link.dataset.from * run.hertz, link.dataset.to * run.hertz);
    scope.scrollIntoView({ block: "nearest" });
  };
  link.onkeydown = (event) => event.key === "Enter" && link.click();
}

new ResizeObserver(() => requestAnimationFrame(draw)).observe(toolbar);
draw();
