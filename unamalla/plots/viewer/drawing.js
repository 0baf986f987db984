// The picture of the cells and of the features over them, and its copy on the canvas.

const CIRCLE_RADIUS = 10, THINNEST_SEEN = 2, PINNED = "#00b7eb", HOVERED = "#ff7f0e";
const picture = document.createElement("canvas");
// `drawn` is the picture's view, and `nodeX` and `nodeY` are the nodes' pixels in it.
let drawn, raster, image, nodeX, nodeY;

function resizePicture() {
  canvas.width = picture.width = Math.max(Math.round(canvas.clientWidth * devicePixelRatio), 2);
  canvas.height = picture.height = Math.max(Math.round(canvas.clientHeight * devicePixelRatio), 2);
  raster = new Raster(canvas.width, canvas.height);
  image = new ImageData(canvas.width, canvas.height);
}

function drawPicture() {
  nodeX ??= new Float64Array(nodes.length / 2);
  nodeY ??= new Float64Array(nodes.length / 2);
  for (let node = 0; node < nodeX.length; node++) {
    nodeX[node] = pixelX(nodes[2 * node]);
    nodeY[node] = pixelY(nodes[2 * node + 1]);
  }
  raster.draw(data.shapes, data.pieces, nodeX, nodeY, states, measureOnShow() ? 0 : 0.25);
  raster.paint(image, colours, rgb(data.colours.ink), !layers.lines.hidden);
  const pen = picture.getContext("2d");
  pen.putImageData(image, 0, 0);
  for (const { points, colour, width, named, hidden } of data.features) {
    if (hidden) continue;
    // A white edge sets a line off from dark cells.
    if (named && measureOnShow()) stroke(pen, points, "white", width + 1.5);
    stroke(pen, points, colour, width);
  }
  circle(pen, pastThreshold.filter((cell) => pixelsAcross(cell) < THINNEST_SEEN), data.colours.ink, 1);
  if (!layers.folds.hidden) circle(pen, folds, data.colours.folded, 2);
  drawn = view;
}

// The parts of lines that are near the canvas, each a list of pixels. `points` are in pairs, with
// NaN between lines. Each segment is clipped here, before a canvas's path would lose precision.
function visibleParts(points, margin) {
  const parts = [];
  for (let k = 2, joined = false; k < points.length; k += 2) {
    const u = pixelX(points[k - 2]), v = pixelY(points[k - 1]);
    const du = pixelX(points[k]) - u || 1e-300, dv = pixelY(points[k + 1]) - v || 1e-300;
    const seen = !isNaN(points[k]) &&
      clip(u + margin, v + margin, du, dv, canvas.width + 2 * margin, canvas.height + 2 * margin);
    if (seen && !joined) parts.push([{ x: u + span.from * du, y: v + span.from * dv }]);
    if (seen) parts.at(-1).push({ x: u + span.to * du, y: v + span.to * dv });
    joined = seen && span.to === 1;
  }
  return parts;
}

function stroke(pen, points, colour, width) {
  pen.beginPath();
  for (const part of visibleParts(points, 10)) {
    // A canvas drops a line of no length, so each part begins a little early.
    pen.moveTo(part[0].x - 0.01, part[0].y);
    for (const { x, y } of part) pen.lineTo(x, y);
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width * devicePixelRatio, lineJoin: "round", lineCap: "round" });
  pen.stroke();
}

function pixelsAcross(cell) {
  const [p, q, r, s] = cornersOf(cell), x = nodeX, y = nodeY;
  return thickness(x[r] - x[p], y[r] - y[p], x[s] - x[q], y[s] - y[q]) / devicePixelRatio;
}

// Every one of the cells is in a circle. Those that are close together share one.
function circle(pen, cells, colour, width) {
  // A circle holds a square of this side.
  const side = CIRCLE_RADIUS * devicePixelRatio * Math.SQRT2, squares = new Map();
  const mean = (pixels, [p, q, r, s]) => (pixels[p] + pixels[q] + pixels[r] + pixels[s]) / 4;
  for (const cell of cells) {
    const corners = cornersOf(cell), x = mean(nodeX, corners), y = mean(nodeY, corners);
    if (!onCanvas(x, y)) continue;
    const square = Math.floor(y / side) * canvas.width + Math.floor(x / side);
    const { left = x, right = x, top = y, bottom = y } = squares.get(square) ?? {};
    squares.set(square, {
      left: Math.min(left, x), right: Math.max(right, x), top: Math.min(top, y), bottom: Math.max(bottom, y),
    });
  }
  for (const { left, right, top, bottom } of squares.values()) {
    drawCircle(pen, (left + right) / 2, (top + bottom) / 2, colour, width);
  }
}

function drawCircle(pen, x, y, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width * devicePixelRatio });
  pen.beginPath();
  pen.arc(x, y, CIRCLE_RADIUS * devicePixelRatio, 0, 2 * Math.PI);
  pen.stroke();
}

function cellAt(pixel) {
  const isKnown = pixel && onCanvas(pixel.x, pixel.y) && view === drawn;
  return isKnown ? raster.cells[(pixel.y | 0) * canvas.width + (pixel.x | 0)] : -1;
}

// The picture and its names, moved to the present view, with these two cells outlined unless they are -1.
function showPicture(hovered, pinned) {
  const { width, height } = canvas, pen = canvas.getContext("2d");
  const wider = view.scaleX / drawn.scaleX, taller = view.scale / drawn.scale;
  const x = pixelX(drawn.x), y = pixelY(drawn.y);
  pen.clearRect(0, 0, width, height);
  pen.drawImage(picture, x - (wider * width) / 2, y - (taller * height) / 2, wider * width, taller * height);
  const shift = [x - width / 2, y - height / 2].map((pixels) => `${pixels / devicePixelRatio}px`);
  byId("names").style.transform = `translate(${shift}) scale(${wider}, ${taller})`;

  if (hovered >= 0) stroke(pen, ringOf(hovered), HOVERED, 2);
  if (pinned < 0) return;
  stroke(pen, ringOf(pinned), PINNED, 3);
  const centre = centreOf(pinned);
  if (pixelsAcross(pinned) < CIRCLE_RADIUS) drawCircle(pen, pixelX(centre.x), pixelY(centre.y), PINNED, 3);
}
