// The words and numbers for one cell, and the pointer's coordinates.

// To a part in a hundred of a length, in the units of y.
function coordinates({ x, y }, length) {
  const decimals = clamp(Math.ceil(-Math.log10(length / 100)), 0, 15);
  return `${x.toFixed(decimals)}, ${y.toFixed(decimals)}`;
}

function cellName(cell) {
  const block = blocks.length > 1 ? ` of block ${blockNumbers[cell]}` : "";
  return `cell (${indicesOf(cell).join(", ")})${block}${["", ", masked", ", folded"][states[cell]]}`;
}

function shortestEdge(cell) {
  const corners = cornersOf(cell).map((node) => ({ x: nodes[2 * node], y: nodes[2 * node + 1] }));
  return Math.min(...corners.map((corner, k) => distance(corner, corners.at(k - 1)) || Infinity));
}

// With no cell, -1, the rows stay and are empty, so that the key under them does not move.
function showReadout(cell, status) {
  const row = (label, value) => element("div", { className: "row" }, element("span", {}, label), element("span", {}, value));
  const rows = data.measures.map(({ label, values }) =>
    row(label, isMeasured(cell) && !isNaN(values[cell]) ? number(values[cell]) : ""));
  if (data.zones.length) rows.unshift(row("zone", blockOf(cell)?.zone.label ?? ""));
  byId("values").replaceChildren(...rows);
  byId("cell").textContent = cell < 0 ? "" : cellName(cell);
  byId("centre").textContent = cell < 0 ? "" : `at ${coordinates(centreOf(cell), shortestEdge(cell))}`;
  byId("status").textContent = status;
}

function showPointer(pixel) {
  byId("pointer").textContent = pixel ? `pointer ${coordinates(pointAt(pixel), 100 / view.scale)}` : "";
}
