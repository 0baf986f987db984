// The controls. A gesture only moves the last picture, and the cells are drawn again when it pauses.
// Text from the data reaches the page as text nodes alone.

const PAUSE_MS = 90, MOST_CIRCLED = 200, CELLS_ROUND_THE_WORST = 10, LEAST_PIXELS = 12;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const canvas = byId("view"), context = canvas.getContext("2d");
const picture = document.createElement("canvas");
const [east, north] = data.units;
const shown = { lines: true };

let nodes, states, colours, raster, image, x, y, timer;
// The point at the canvas's middle, and the pixels in a unit of length: now, and in the picture.
let view, drawn;
let hovered = -1, marked = -1, pointer = null;

async function unpacked(text, Kind) {
  const binary = atob(text), deflated = new Uint8Array(binary.length);
  for (let k = 0; k < binary.length; k++) deflated[k] = binary.charCodeAt(k);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = Kind.BYTES_PER_ELEMENT, count = planes.length / size;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < size; plane++) {
    for (let k = 0; k < count; k++) bytes[k * size + plane] = planes[plane * count + k];
  }
  return new Kind(bytes.buffer);
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
const number = (value, digits = 4) => String(Number(value.toPrecision(digits)));
const pixelX = (at) => canvas.width / 2 + (at - view.x) * east * view.scale;
const pixelY = (at) => canvas.height / 2 - (at - view.y) * north * view.scale;
const pointX = (pixel) => view.x + (pixel - canvas.width / 2) / (east * view.scale);
const pointY = (pixel) => view.y - (pixel - canvas.height / 2) / (north * view.scale);
const measureNamed = (name) => data.measures.find((measure) => measure.name === name);

// A cell's block, its indices, its four corners and all the nodes round it.
function locate(cell) {
  const { pieces } = data;
  let first = 0;
  for (const [block, [m, n]] of data.shapes.entries()) {
    const width = pieces * (n - 1) + 1;
    if (cell < (m - 1) * (n - 1)) {
      const i = Math.floor(cell / (n - 1)), j = cell % (n - 1), ring = [first + pieces * (i * width + j)];
      for (const step of [width, 1, -width, -1]) {
        for (let k = 0; k < pieces; k++) ring.push(ring.at(-1) + step);
      }
      return { block, i, j, ring, corners: [0, 1, 2, 3].map((k) => ring[k * pieces]) };
    }
    cell -= (m - 1) * (n - 1);
    first += (pieces * (m - 1) + 1) * width;
  }
}

function recolour() {
  const choice = byId("colour").value, measure = measureNamed(choice);
  colours.fill(255);
  if (measure) {
    const scaled = measure.logarithmic ? Math.log : (value) => value;
    const [low, high] = measure.range.map(scaled), last = measure.ramp.length - 1;
    // Differences within the values' rounding are no variation.
    const width = Math.max(high - low, 1e-3 * Math.abs(high), 1e-9);
    measure.values.forEach((value, cell) => {
      const share = Math.min(Math.max(0.5 + (scaled(value) - (low + high) / 2) / width, 0), 1);
      colours.set(measure.ramp[Math.round(last * share) || 0], 3 * cell);
    });
    byId("ramp").style.background =
      `linear-gradient(to right, ${measure.ramp.map((colour) => `rgb(${colour})`)})`;
    byId("low").textContent = number(measure.range[0]);
    byId("high").textContent = number(measure.range[1]) + (measure.logarithmic ? " (log)" : "");
  } else if (choice === "blocks" || choice === "zones") {
    const ofZone = new Map(data.zoneTints);
    let cell = 0;
    data.shapes.forEach(([m, n], block) => {
      const tint = rgb(choice === "zones" ? ofZone.get(data.zones[block]) : data.tints[block]);
      for (let k = 0; k < (m - 1) * (n - 1); k++) colours.set(tint, 3 * cell++);
    });
  }
  const own = { [MASKED]: rgb(data.colours.masked), [FOLDED]: rgb(data.colours.folded) };
  states.forEach((state, cell) => own[state] && colours.set(own[state], 3 * cell));
  byId("bar").hidden = !measure;
  redraw();
}

function redraw() {
  clearTimeout(timer);
  for (let node = 0; node < x.length; node++) {
    x[node] = pixelX(nodes[2 * node]);
    y[node] = pixelY(nodes[2 * node + 1]);
  }
  raster.draw(data.shapes, data.pieces, x, y, states, measureNamed(byId("colour").value) ? 0 : 0.25);
  raster.paint(image, colours, rgb(data.colours.ink), shown.lines);
  const pen = picture.getContext("2d");
  pen.putImageData(image, 0, 0);
  for (const line of data.lines) if (shown[line.layer]) stroke(pen, line);
  circleFolds(pen);
  drawn = view;
  query();
}

// Points are in pairs, with NaN between pieces. Each segment is clipped before it loses precision.
function stroke(pen, { points, colour, width }) {
  const margin = 10;
  pen.beginPath();
  for (let k = 2, joined = false; k < points.length; k += 2) {
    const u = pixelX(points[k - 2]), v = pixelY(points[k - 1]);
    const du = pixelX(points[k]) - u || 1e-300, dv = pixelY(points[k + 1]) - v || 1e-300;
    const seen = !isNaN(points[k]) &&
      clip(u + margin, v + margin, du, dv, canvas.width + 2 * margin, canvas.height + 2 * margin);
    // A canvas drops a line of no length, so each piece begins a little early.
    if (seen && !joined) pen.moveTo(u + span.from * du - 0.01, v + span.from * dv);
    if (seen) pen.lineTo(u + span.to * du, v + span.to * dv);
    joined = seen && span.to === 1;
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width * devicePixelRatio, lineJoin: "round" });
  pen.lineCap = "round";
  pen.stroke();
}

function circleFolds(pen) {
  Object.assign(pen, { strokeStyle: data.colours.folded, lineWidth: 2 * devicePixelRatio });
  for (let cell = -1, count = 0; (cell = states.indexOf(FOLDED, cell + 1)) >= 0; count++) {
    if (count === MOST_CIRCLED) return;
    const [p, , r] = locate(cell).corners;
    pen.beginPath();
    pen.arc((x[p] + x[r]) / 2, (y[p] + y[r]) / 2, 10 * devicePixelRatio, 0, 2 * Math.PI);
    pen.stroke();
  }
}

const placesOf = (numbers) => numbers.flatMap((node) => [nodes[2 * node], nodes[2 * node + 1]]);
const ringOf = (cell) => placesOf(locate(cell).ring);

function show() {
  const { width, height } = canvas, zoom = view.scale / drawn.scale;
  context.clearRect(0, 0, width, height);
  const left = pixelX(drawn.x) - (zoom * width) / 2, top = pixelY(drawn.y) - (zoom * height) / 2;
  context.drawImage(picture, left, top, zoom * width, zoom * height);
  if (marked >= 0) stroke(context, { points: ringOf(marked), colour: data.colours.folded, width: 3 });
  if (hovered >= 0) stroke(context, { points: ringOf(hovered), colour: "#ff7f0e", width: 2 });

  const most = (150 * devicePixelRatio) / view.scale, power = 10 ** Math.floor(Math.log10(most));
  const length = power * [5, 2, 1].find((factor) => factor * power <= most * (1 + 1e-9));
  byId("scale").style.width = `${(length * view.scale) / devicePixelRatio}px`;
  const plain = length < 1e-3 ? length.toExponential(0) : number(length);
  byId("scale").textContent =
    !data.geographic ? plain : length < 1000 ? `${plain} m` : `${number(length / 1000)} km`;
}

// Tell of the cell under the pointer, or else of the marked one.
function query() {
  const inside = pointer && pointer.x >= 0 && pointer.x < canvas.width && view === drawn;
  hovered = inside ? (raster.cells[(pointer.y | 0) * canvas.width + (pointer.x | 0)] ?? -1) : -1;
  const cell = hovered >= 0 ? hovered : marked, rows = [];
  byId("cell").textContent = "";
  if (cell >= 0) {
    const { block, i, j } = locate(cell);
    const owner = data.shapes.length > 1 ? ` of block ${block}` : "";
    byId("cell").textContent = `cell (${i}, ${j})${owner}${["", ", masked", ", folded"][states[cell]]}`;
    if (data.zones.length) rows.push(element("div", element("span", "zone"), element("span", data.zones[block])));
    for (const { label, values } of states[cell] === MASKED ? [] : data.measures) {
      rows.push(element("div", element("span", label), element("span", number(values[cell]))));
    }
  }
  byId("values").replaceChildren(...rows);
  const decimals = Math.min(Math.max(Math.ceil(Math.log10(view.scale * north)), 0), 20);
  byId("place").textContent = !pointer ? "" :
    [pointX(pointer.x), pointY(pointer.y)].map((value) => value.toFixed(decimals)).join(", ");
  show();
}

function move(to) {
  view = to;
  clearTimeout(timer);
  timer = setTimeout(redraw, PAUSE_MS);
  query();
}

function zoom(factor, about = { x: canvas.width / 2, y: canvas.height / 2 }) {
  // No farther than the coordinates have digits for.
  const finest = 1e14 / Math.max(Math.abs(view.x) * east, Math.abs(view.y) * north, 1e-30);
  factor = Math.min(factor, Math.max(finest / view.scale, 1));
  const fixedX = pointX(about.x), fixedY = pointY(about.y);
  move({
    x: fixedX + (view.x - fixedX) / factor,
    y: fixedY + (view.y - fixedY) / factor,
    scale: view.scale * factor,
  });
}

function pan(right, down) {
  move({ ...view, x: pointX(canvas.width / 2 - right), y: pointY(canvas.height / 2 - down) });
}

function framing(lists, room) {
  const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
  for (const points of lists) {
    points.forEach((value, k) => {
      if (value < low[k % 2]) low[k % 2] = value;
      if (value > high[k % 2]) high[k % 2] = value;
    });
  }
  const wide = ((high[0] - low[0]) * east) / canvas.width;
  const tall = ((high[1] - low[1]) * north) / canvas.height;
  const scale = 1 / (room * Math.max(wide, tall));
  const [x, y] = [0, 1].map((axis) => (low[axis] + high[axis]) / 2);
  return { x, y, scale: isFinite(scale) ? scale : view.scale };
}

function fit() {
  marked = -1;
  view = framing(data.lines.map((line) => line.points), 1.08);
  redraw();
}

// By the measure on show; else a folded cell, or the one with the worst angle.
function goToWorst() {
  const fold = states.indexOf(FOLDED), measure = measureNamed(byId("colour").value);
  marked = measure ? measure.worst : fold >= 0 ? fold : measureNamed("scaled_jacobian").worst;
  pointer = null;
  const ring = ringOf(marked), [px, py, qx, qy, rx, ry, sx, sy] = placesOf(locate(marked).corners);
  const area = (Math.abs((rx - px) * (sy - qy) - (ry - py) * (sx - qx)) * east * north) / 2;
  const thickness = area / Math.hypot((rx - px) * east, (ry - py) * north);
  // A thin cell is shown in part, so that its thickness can be seen.
  const least = states[marked] === FOLDED ? 0 : (LEAST_PIXELS * devicePixelRatio) / thickness;
  const scale = Math.max(framing([ring], CELLS_ROUND_THE_WORST).scale, least);
  view = { x: (px + qx + rx + sx) / 4, y: (py + qy + ry + sy) / 4, scale };
  redraw();
}

function resize() {
  canvas.width = picture.width = Math.max(Math.round(canvas.clientWidth * devicePixelRatio), 2);
  canvas.height = picture.height = Math.max(Math.round(canvas.clientHeight * devicePixelRatio), 2);
  raster = new Raster(canvas.width, canvas.height);
  image = new ImageData(canvas.width, canvas.height);
}

function addControls() {
  document.title = data.title || "unamalla";
  byId("title").textContent = data.title;
  byId("verdict").textContent = data.verdict;
  const choices = [{ name: "grid", label: "none" }, { name: "blocks", label: "blocks" }, ...data.measures];
  if (data.zones.length) choices.splice(1, 0, { name: "zones", label: "zones" });
  byId("colour").append(...choices.map(({ name, label }) => new Option(label, name, false, name === data.start)));
  for (const layer of new Set(["lines", ...data.lines.map((line) => line.layer)])) {
    const box = Object.assign(element("input"), { type: "checkbox", id: layer, checked: true });
    shown[layer] = true;
    box.onchange = () => { shown[layer] = box.checked; redraw(); };
    byId("layers").append(element("label", box, layer), " ");
  }
  const zones = data.zoneTints.map(([label, colour]) => ({ label, colour, width: 10 }));
  for (const { label, colour, width } of [...zones, ...data.lines]) {
    const swatch = element("i");
    Object.assign(swatch.style, { borderColor: colour, borderWidth: `${Math.round(width)}px` });
    byId("legend").append(element("div", swatch, label));
  }
  byId("colour").onchange = recolour;
  byId("worst").onclick = goToWorst;
  byId("fit").onclick = fit;
}

function addGestures() {
  const held = new Map();
  const placeOf = (event) => ({ x: event.offsetX * devicePixelRatio, y: event.offsetY * devicePixelRatio });
  const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    held.set(event.pointerId, (pointer = placeOf(event)));
    query();
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => held.delete(event.pointerId);
  canvas.onpointerleave = () => { pointer = null; query(); };
  canvas.onpointermove = (event) => {
    const before = held.get(event.pointerId);
    pointer = placeOf(event);
    if (!before) return query();
    held.set(event.pointerId, pointer);
    const other = [...held.values()].find((place) => place !== pointer);
    if (other) zoom(apart(pointer, other) / apart(before, other) || 1, other);
    else pan(pointer.x - before.x, pointer.y - before.y);
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 35 : 1);
    zoom(Math.exp(-Math.max(Math.min(pixels, 300), -300) / 250), (pointer = placeOf(event)));
  }, { passive: false });
  canvas.ondblclick = (event) => zoom(event.shiftKey ? 1 / 4 : 4, placeOf(event));
  const keys = {
    w: goToWorst, f: fit, "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(1 / 2),
    arrowleft: () => pan(80, 0), arrowright: () => pan(-80, 0),
    arrowup: () => pan(0, 80), arrowdown: () => pan(0, -80),
  };
  document.onkeydown = (event) => {
    const plain = !(event.ctrlKey || event.metaKey || event.altKey) && event.target !== byId("colour");
    if (plain) keys[event.key.toLowerCase()]?.();
  };
}

async function start() {
  nodes = await unpacked(data.nodes, Float64Array);
  states = await unpacked(data.states, Uint8Array);
  for (const measure of data.measures) measure.values = await unpacked(measure.values, Float32Array);
  for (const line of data.lines) line.points = await unpacked(line.points, Float64Array);
  [x, y] = [new Float64Array(nodes.length / 2), new Float64Array(nodes.length / 2)];
  colours = new Uint8Array(3 * states.length);
  addControls();
  resize();
  fit();
  recolour();
  addGestures();
  // A notebook's frame may have no size until it is scrolled to.
  new ResizeObserver(() => {
    const hadNoSize = canvas.width === 2;
    resize();
    (hadNoSize ? fit : redraw)();
  }).observe(canvas);
  document.body.dataset.ready = "true";
}

start().catch((error) => { byId("verdict").textContent = `This page failed: ${error}`; });
