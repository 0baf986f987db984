// Which part of the plane the canvas shows. Longitude is scaled for the latitude at the canvas's
// middle, so that shapes there are true however far the grid reaches.

const FIT_ROOM = 1.08, CELLS_ACROSS = 10, LEAST_THICKNESS = 12, RULER_PIXELS = 150, HIGHEST_LATITUDE = 89.9;

// `x` and `y` are at the canvas's middle. A unit of y has `scale` pixels, and one of x has `scaleX`.
// A view is `fitted` until the user moves it.
let view = { x: 0, y: 0, scale: 1, scaleX: 1 };

const pixelX = (at) => canvas.width / 2 + (at - view.x) * view.scaleX;
const pixelY = (at) => canvas.height / 2 - (at - view.y) * view.scale;
const pointX = (pixel) => view.x + (pixel - canvas.width / 2) / view.scaleX;
const pointY = (pixel) => view.y - (pixel - canvas.height / 2) / view.scale;
const onCanvas = (x, y) => x >= 0 && x < canvas.width && y >= 0 && y < canvas.height;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
const latitudeAt = (y) => clamp(y, -HIGHEST_LATITUDE, HIGHEST_LATITUDE);

// The true lengths of a unit of x and of y: in metres, if those are degrees.
function unitsAt(y) {
  if (!data.ellipsoid) return [1, 1];
  const [radius, eccentricity] = data.ellipsoid, angle = (latitudeAt(y) * Math.PI) / 180;
  const squeeze = 1 - (eccentricity * Math.sin(angle)) ** 2;
  const degree = (radius * Math.PI) / 180 / Math.sqrt(squeeze);
  return [degree * Math.cos(angle), (degree * (1 - eccentricity ** 2)) / squeeze];
}

function aspectAt(y) {
  const [east, north] = unitsAt(y);
  return east / north;
}

// The view that has this point at this pixel.
function viewWith(point, scale, pixel = { x: canvas.width / 2, y: canvas.height / 2 }) {
  const y = point.y + (pixel.y - canvas.height / 2) / scale, scaleX = scale * aspectAt(y);
  return { x: point.x - (pixel.x - canvas.width / 2) / scaleX, y, scale, scaleX };
}

const pointAt = (pixel) => ({ x: pointX(pixel.x), y: pointY(pixel.y) });
const dragged = (from, to) => viewWith(pointAt(from), view.scale, to);

function zoomed(factor, about = { x: canvas.width / 2, y: canvas.height / 2 }) {
  // No farther than the coordinates have digits for.
  const finest = 1e14 / Math.max(Math.abs(view.x), Math.abs(view.y), 1e-30);
  return viewWith(pointAt(about), Math.min(view.scale * factor, Math.max(finest, view.scale)), about);
}

function framing(lists, room) {
  const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
  for (const points of lists) {
    points.forEach((value, k) => {
      if (value < low[k % 2]) low[k % 2] = value;
      if (value > high[k % 2]) high[k % 2] = value;
    });
  }
  const [x, y] = [0, 1].map((axis) => (low[axis] + high[axis]) / 2);
  const wide = ((high[0] - low[0]) * aspectAt(y)) / canvas.width, tall = (high[1] - low[1]) / canvas.height;
  const scale = 1 / (room * Math.max(wide, tall));
  return viewWith({ x, y }, isFinite(scale) ? scale : view.scale);
}

const wholeGrid = () => ({ ...framing(data.features.map((each) => each.points), FIT_ROOM), fitted: true });

function closeUp(cell) {
  const centre = centreOf(cell), aspect = aspectAt(centre.y);
  const [px, py, qx, qy, rx, ry, sx, sy] = placesOf(cornersOf(cell));
  const across = thickness((rx - px) * aspect, ry - py, (sx - qx) * aspect, sy - qy);
  // A thin cell is shown in part, so that its thickness can be seen.
  const least = states[cell] === FOLDED || !across ? 0 : (LEAST_THICKNESS * devicePixelRatio) / across;
  return viewWith(centre, Math.max(framing([ringOf(cell)], CELLS_ACROSS).scale, least));
}

function showScale() {
  const perPixel = (unitsAt(view.y)[1] * devicePixelRatio) / view.scale;
  const most = RULER_PIXELS * perPixel, power = 10 ** Math.floor(Math.log10(most));
  const length = power * [5, 2, 1].find((factor) => factor * power <= most * (1 + 1e-9));
  const latitude = `${Math.abs(latitudeAt(view.y)).toFixed(1)}° ${view.y < 0 ? "S" : "N"}`;
  const metric = length < 1000 ? `${number(length)} m` : `${number(length / 1000)} km`;
  byId("ruler").style.width = `${length / perPixel}px`;
  byId("distance").textContent = data.ellipsoid ? `${metric} at ${latitude}` : number(length);
}
