// The grid's data, and where each cell lies. Cells are numbered block by block, with j running fastest.

const [IN_REGION, MASKED, FOLDED, UNPLACED] = [0, 1, 2, 3];
const data = JSON.parse(byId("data").textContent);
const blocks = [];
// Nodes are pairs x, y. The others are by cell, but for `folds`, which lists cells.
let nodes, states, blockNumbers, folds;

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

async function loadGrid() {
  nodes = await unpacked(data.nodes, Float64Array);
  states = await unpacked(data.states, Uint8Array);
  for (const measure of data.measures) measure.values = await unpacked(measure.values, Float32Array);
  for (const feature of data.features) feature.points = await unpacked(feature.points, Float64Array);
  folds = cellsWhere((cell) => states[cell] === FOLDED);

  blockNumbers = new Int32Array(states.length);
  const zones = new Map(data.zones.map((zone) => [zone.label, zone]));
  let firstCell = 0, firstNode = 0;
  for (const [k, [m, n]] of data.shapes.entries()) {
    const stride = data.pieces * (n - 1) + 1, zone = zones.get(data.blockZones[k]);
    blocks.push({ firstCell, firstNode, stride, zone, columns: n - 1, colour: data.tints[k] });
    blockNumbers.fill(k, firstCell, (firstCell += (m - 1) * (n - 1)));
    firstNode += (data.pieces * (m - 1) + 1) * stride;
  }
}

const measureNamed = (name) => data.measures.find((measure) => measure.name === name);
const blockOf = (cell) => blocks[blockNumbers[cell]];
const isMeasured = (cell) => states[cell] === IN_REGION || states[cell] === FOLDED;
const placesOf = (numbers) => numbers.flatMap((node) => [nodes[2 * node], nodes[2 * node + 1]]);

function cellsWhere(holds) {
  const found = [];
  for (let cell = 0; cell < states.length; cell++) if (holds(cell)) found.push(cell);
  return found;
}

function indicesOf(cell) {
  const { firstCell, columns } = blockOf(cell);
  return [Math.floor((cell - firstCell) / columns), (cell - firstCell) % columns];
}

function cornersOf(cell) {
  const { pieces } = data, { firstNode, stride } = blockOf(cell), [i, j] = indicesOf(cell);
  const p = firstNode + pieces * (i * stride + j), q = p + pieces * stride;
  return [p, q, q + pieces, p + pieces];
}

// The places of all the nodes round a cell, with the first one again.
function ringOf(cell) {
  const { stride } = blockOf(cell), ring = [cornersOf(cell)[0]];
  for (const step of [stride, 1, -stride, -1]) {
    for (let k = 0; k < data.pieces; k++) ring.push(ring.at(-1) + step);
  }
  return placesOf(ring);
}

// The mean of its corners, or the middle node of a curved cell, whose corners may surround none of it.
function centreOf(cell) {
  const { pieces } = data, { stride } = blockOf(cell), [first] = cornersOf(cell);
  const middle = [Math.floor(pieces / 2), Math.ceil(pieces / 2)];
  const around = middle.flatMap((i) => middle.map((j) => first + i * stride + j));
  const [x, y] = [0, 1].map((axis) => around.reduce((sum, node) => sum + nodes[2 * node + axis], 0) / 4);
  return { x, y };
}

// Area over the longer diagonal, from the corners P, Q, R and S.
function thickness(prX, prY, qsX, qsY) {
  const diagonal = Math.sqrt(Math.max(prX * prX + prY * prY, qsX * qsX + qsY * qsY));
  return Math.abs(prX * qsY - prY * qsX) / 2 / diagonal || 0;
}
