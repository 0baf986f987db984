// Cells are drawn pixel by pixel, in double precision. A browser's own paths and WebGL both use
// single precision, in which a wall cell of 1e-6 in a far field of 100 has no thickness.

// Lines fade where they are fewer than so many pixels apart, so that the colours show through.
const CLEAR_SPACING = 9;

// The part of a segment inside a box from (0, 0), by Liang and Barsky's method, as shares of it.
const span = { from: 0, to: 1 };
function clip(x, y, dx, dy, width, height) {
  const left = -x / dx, right = (width - x) / dx, top = -y / dy, bottom = (height - y) / dy;
  span.from = Math.max(0, Math.min(left, right), Math.min(top, bottom));
  span.to = Math.min(1, Math.max(left, right), Math.max(top, bottom));
  return span.from < span.to;
}

// For each pixel, the cell at its centre (or -1) and how much of the grid's lines covers it.
class Raster {
  constructor(width, height) {
    this.width = width;
    this.height = height;
    this.cells = new Int32Array(width * height);
    this.ink = new Float32Array(width * height);
  }

  // `x` and `y` are the pixels of all the blocks' nodes, each block with j running fastest.
  // A curved cell is drawn as `pieces` by `pieces` straight ones. No line is fainter than `faintest`.
  draw(shapes, pieces, x, y, states, faintest) {
    this.cells.fill(-1);
    this.ink.fill(0);
    const { width, height } = this;
    let first = 0, firstCell = 0;
    for (const [rows, columns] of shapes) {
      const m = pieces * (rows - 1) + 1, n = pieces * (columns - 1) + 1;
      for (let i = 0; i < m - 1; i++) {
        for (let j = 0; j < n - 1; j++) {
          const cell = firstCell + ((i / pieces) | 0) * (columns - 1) + ((j / pieces) | 0);
          const p = first + i * n + j, q = p + n, r = q + 1, s = p + 1;
          const top = Math.min(y[p], y[q], y[r], y[s]), bottom = Math.max(y[p], y[q], y[r], y[s]);
          if (bottom < 0 || top > height || states[cell] === UNPLACED) continue;
          const left = Math.min(x[p], x[q], x[r], x[s]), right = Math.max(x[p], x[q], x[r], x[s]);
          if (right < 0 || left > width) continue;
          const last = Math.min(bottom - 0.5, height - 1);
          for (let row = Math.max(Math.ceil(top - 0.5), 0); row <= last; row++) {
            this.fillRow(cell, row, x, y, p, q, r, s, states);
          }
          const area = pieces * Math.abs((x[r] - x[p]) * (y[s] - y[q]) - (y[r] - y[p]) * (x[s] - x[q])) / 2;
          const strength = states[cell] === MASKED ? 0.15 : 0.8;
          if (j % pieces === 0) this.line(x[p], y[p], x[q], y[q], area, strength, faintest);
          if (i % pieces === 0) this.line(x[p], y[p], x[s], y[s], area, strength, faintest);
          if (i === m - 2) this.line(x[q], y[q], x[r], y[r], area, strength, faintest);
          if (j === n - 2) this.line(x[s], y[s], x[r], y[r], area, strength, faintest);
        }
      }
      first += m * n;
      firstCell += (rows - 1) * (columns - 1);
    }
  }

  // A folded cell stays on top of those that it overlaps.
  fillRow(cell, row, x, y, p, q, r, s, states) {
    const level = row + 0.5, { cells, width } = this;
    let left = Infinity, right = -Infinity;
    for (let k = 0, a = s; k < 4; k++) {
      const b = k === 0 ? p : k === 1 ? q : k === 2 ? r : s;
      if (y[a] <= level !== y[b] <= level) {
        const crossing = x[a] + ((level - y[a]) / (y[b] - y[a])) * (x[b] - x[a]);
        left = Math.min(left, crossing);
        right = Math.max(right, crossing);
      }
      a = b;
    }
    const last = row * width + Math.min(right - 0.5, width - 1);
    for (let at = row * width + Math.max(Math.ceil(left - 0.5), 0); at <= last; at++) {
      if (cells[at] < 0 || states[cells[at]] !== FOLDED) cells[at] = cell;
    }
  }

  // An edge of a cell with this area, in steps of a pixel at most, each shared among four pixels.
  line(x, y, toX, toY, area, strength, faintest) {
    const dx = toX - x, dy = toY - y, { ink, width, height } = this;
    if (!clip(x - 0.5, y - 0.5, dx || 1e-300, dy || 1e-300, width - 1, height - 1)) return;
    const length = Math.sqrt(dx * dx + dy * dy), seen = length * (span.to - span.from);
    const steps = Math.ceil(seen), stride = (span.to - span.from) / steps;
    const fade = Math.max(faintest, Math.min(1, (area / length / CLEAR_SPACING) ** 1.5));
    const weight = (strength * fade * seen) / steps;
    for (let step = 0, t = span.from + stride / 2; step < steps; step++, t += stride) {
      const u = x - 0.5 + t * dx, v = y - 0.5 + t * dy, column = u | 0, row = v | 0;
      const at = row * width + column, across = u - column, down = (v - row) * weight;
      ink[at] += (1 - across) * (weight - down);
      ink[at + 1] += across * (weight - down);
      ink[at + width] += (1 - across) * down;
      ink[at + width + 1] += across * down;
    }
  }

  // `colours` has red, green and blue for each cell.
  paint(image, colours, [red, green, blue], withLines) {
    const { cells, ink } = this, pixels = image.data;
    for (let at = 0; at < cells.length; at++) {
      const own = 3 * cells[at], cover = withLines ? Math.min(ink[at], 1) : 0, clear = 1 - cover;
      pixels[4 * at] = clear * (own < 0 ? 255 : colours[own]) + cover * red;
      pixels[4 * at + 1] = clear * (own < 0 ? 255 : colours[own + 1]) + cover * green;
      pixels[4 * at + 2] = clear * (own < 0 ? 255 : colours[own + 2]) + cover * blue;
      pixels[4 * at + 3] = 255;
    }
  }
}
