// The colour of each cell: by its block, by its zone, or by a measure with a range and a threshold.

const WHITE = [255, 255, 255];
// Red, green and blue for each cell, and the cells that are past the threshold.
let colours, pastThreshold = [];

const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
const measureOnShow = () => measureNamed(byId("colour").value);

function listColours() {
  const tints = [["none", "grid"], ...(data.zones.length ? [["zones", "zones"]] : []), ["blocks", "blocks"]];
  for (const [label, name] of [...tints, ...data.measures.map(({ label, name }) => [label, name])]) {
    byId("colour").append(new Option(label, name, false, name === data.start));
  }
}

// Each measure keeps what was typed for it. An empty end of the range is the grid's own.
function saveFields() {
  const typed = ["low", "high", "side", "threshold"].map((id) => [id, byId(id).value]);
  measureOnShow().fields = Object.fromEntries(typed);
}

function restoreFields() {
  const measure = measureOnShow();
  byId("bar").hidden = !measure;
  if (!measure) return;
  const untouched = { low: "", high: "", side: measure.leastIsWorst ? "below" : "above", threshold: "" };
  for (const [id, value] of Object.entries(measure.fields ?? untouched)) byId(id).value = value;
  [byId("low").placeholder, byId("high").placeholder] = measure.range.map((end) => number(end));
  byId("ramp").style.background =
    `linear-gradient(to right, ${measure.ramp.map((colour) => `rgb(${colour})`)})`;
}

// A function from a value to its colour.
function colourScale({ range, logarithmic, ramp }) {
  const ends = ["low", "high"].map((id, k) => (byId(id).value ? byId(id).valueAsNumber : range[k]));
  const isLog = logarithmic && Math.min(...ends) > 0, scaled = isLog ? Math.log : (value) => value;
  const [low, high] = ends.map(scaled), last = ramp.length - 1;
  byId("spacing").textContent = isLog ? "log" : "";
  // Differences within the values' rounding are no variation.
  const least = Math.max(isLog ? 1e-3 : 1e-3 * Math.abs(high), 1e-12);
  const width = Math.abs(high - low) < least ? least : high - low;
  return (value) => ramp[Math.round(last * clamp(0.5 + (scaled(value) - (low + high) / 2) / width, 0, 1))];
}

function colourByMeasure(measure) {
  const { values } = measure, colourOf = colourScale(measure);
  const limit = byId("threshold").valueAsNumber, side = byId("side").value, hasLimit = !isNaN(limit);
  // A value that differs from the limit by its rounding alone is not past it.
  const sign = side === "above" ? 1 : -1, rounding = 4e-6 * Math.abs(limit);
  const cells = cellsWhere((cell) => isMeasured(cell) && (!hasLimit || sign * (values[cell] - limit) > rounding));
  for (const cell of cells) colours.set(colourOf(values[cell]) ?? WHITE, 3 * cell);
  pastThreshold = hasLimit ? cells : [];
  byId("count").textContent = hasLimit ? `${counted(cells.length, "cell")} ${side} ${limit}` : "";
}

function colourByBlock(colourOf) {
  const tints = blocks.map(colourOf);
  blockNumbers.forEach((block, cell) => colours.set(tints[block], 3 * cell));
}

function recolour() {
  const choice = byId("colour").value, measure = measureOnShow();
  colours = new Uint8Array(3 * states.length).fill(255);
  pastThreshold = [];
  if (measure) colourByMeasure(measure);
  if (choice === "blocks") colourByBlock((block) => rgb(block.colour));
  if (choice === "zones") colourByBlock(({ zone }) => (zone.hidden ? WHITE : rgb(zone.colour)));
  const own = { [MASKED]: layers.land.hidden ? WHITE : rgb(data.colours.masked), [FOLDED]: rgb(data.colours.folded) };
  states.forEach((state, cell) => own[state] && colours.set(own[state], 3 * cell));
}
