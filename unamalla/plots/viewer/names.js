// Names on the map. Each takes the first of its places that is free, or is left out until a zoom makes room.
// A place is a pixel, and the direction `outX`, `outY` in which the name stands off from it.

const NAME_HEIGHT = 18, NAME_PADDING = 9, WIDEST_NAME = 220, NAME_GAP = 5;
const SHARES_OF_LENGTH = [0.5, 0.3, 0.7, 0.1, 0.9], SHORT_PIXELS = 100, MOST_SHORT_NAMED = 12;
const SAMPLE_PIXELS = 8, MOST_CLEARANCE = 12, PLACES_IN_ZONE = 200;

// The `length` of a feature that is in view, and `places` on both its sides, from its middle outwards.
function survey(feature) {
  const segments = visibleParts(feature.points, 0).flatMap((part) => part.slice(1).map((to, k) => [part[k], to]));
  let length = 0;
  const reached = segments.map((ends) => (length += distance(...ends)));
  const places = (segments.length ? SHARES_OF_LENGTH : []).flatMap((share) => {
    const k = reached.findIndex((sum) => sum >= share * length), [from, to] = segments[k];
    const own = distance(from, to), [dx, dy] = own > 1e-9 ? [(to.x - from.x) / own, (to.y - from.y) / own] : [1, 0];
    const back = reached[k] - share * length;
    // The right comes first, which for a boundary is outside the region.
    return [-1, 1].map((side) => ({ x: to.x - back * dx, y: to.y - back * dy, outX: side * dy, outY: -side * dx }));
  });
  return { feature, length, places };
}

// The names of many small islands would hide the grid.
function placesByFeatures() {
  // Points are drawn last, and have the fewest places.
  const surveys = data.features.filter((each) => each.named && !each.hidden).reverse().map(survey);
  const isShort = ({ length }) => length > 1e-9 && length < SHORT_PIXELS * devicePixelRatio, shortIn = {};
  for (const { feature } of surveys.filter(isShort)) shortIn[feature.group] = (shortIn[feature.group] ?? 0) + 1;
  return surveys
    .filter((each) => !isShort(each) || shortIn[each.feature.group] <= MOST_SHORT_NAMED)
    .map(({ feature, places }) => [feature, places]);
}

// First come those that are farthest from the zone's edge.
function placesInZones() {
  const step = Math.round(SAMPLE_PIXELS * devicePixelRatio), found = new Map(data.zones.map((zone) => [zone, []]));
  const zoneAt = (x, y) => blockOf(cellAt({ x, y }))?.zone;
  for (let y = step; found.size && y < canvas.height; y += step) {
    for (let x = step; x < canvas.width; x += step) {
      const zone = zoneAt(x, y);
      if (!zone || zone.hidden) continue;
      const isClear = (r) => [-r, r].every((d) => zoneAt(x + d, y) === zone && zoneAt(x, y + d) === zone);
      let clearance = 0;
      while (clearance < MOST_CLEARANCE && isClear((clearance + 1) * step)) clearance++;
      found.get(zone).push({ x, y, outX: 0, outY: 0, clearance });
    }
  }
  return [...found].map(([zone, places]) =>
    [zone, places.sort((a, b) => b.clearance - a.clearance).slice(0, PLACES_IN_ZONE)]);
}

function showNames() {
  const { clientWidth, clientHeight } = canvas, pen = canvas.getContext("2d"), scale = byId("scale");
  const taken = [{ left: scale.offsetLeft, top: scale.offsetTop, width: scale.offsetWidth }], names = [];
  const overlap = (a, b) =>
    a.left < b.left + b.width && b.left < a.left + a.width && Math.abs(a.top - b.top) < NAME_HEIGHT;
  const start = (pixel, out, size, room) =>
    clamp(pixel / devicePixelRatio + out * (size / 2 + NAME_GAP) - size / 2, 0, room - size);
  pen.font = getComputedStyle(byId("names")).font;

  for (const [{ label, colour }, places] of layers.names.hidden ? [] : [...placesByFeatures(), ...placesInZones()]) {
    const width = Math.min(Math.ceil(pen.measureText(label).width) + NAME_PADDING, WIDEST_NAME);
    const box = places
      .map(({ x, y, outX, outY }) =>
        ({ left: start(x, outX, width, clientWidth), top: start(y, outY, NAME_HEIGHT, clientHeight), width }))
      .find((box) => !taken.some((other) => overlap(box, other)));
    if (!box) continue;
    const name = element("span", {}, label);
    Object.assign(name.style, { left: `${box.left}px`, top: `${box.top}px`, width: `${width}px`, borderColor: colour });
    taken.push(box);
    names.push(name);
  }
  byId("names").replaceChildren(...names);
}
