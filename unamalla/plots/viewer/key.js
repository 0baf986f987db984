// The key: a row for each thing on the map, with a switch that sets whether it is `hidden`.

const layers = {
  lines: { label: "grid lines", colour: data.colours.ink, width: 1 },
  names: { label: "names on the map" },
  land: { label: data.ellipsoid ? "land" : "land (masked)", colour: data.colours.masked },
  folds: { label: "folded", colour: data.colours.folded },
};

const checkbox = () => element("input", { type: "checkbox", checked: true });

// Those with no width are areas.
function swatch({ colour, width = 12, points }) {
  const made = element("i"), isDot = points && points[0] === points[2] && points[1] === points[3];
  Object.assign(made.style, { background: colour, height: `${Math.ceil(width)}px` });
  if (isDot) made.style.clipPath = `circle(${width / 2}px)`;
  return made;
}

function keyRow(item) {
  const box = checkbox();
  box.onchange = () => (item.hidden = !box.checked);
  return element("label", { title: item.label }, box, ...(item.colour ? [swatch(item)] : []), element("span", {}, item.label));
}

// Its own switch sets those of all its members.
function keyGroup(name, items) {
  const all = checkbox(), members = element("div", { className: "members" }, ...items.map(keyRow));
  all.onchange = () => {
    for (const box of members.querySelectorAll("input")) box.checked = all.checked;
    for (const item of items) item.hidden = !all.checked;
  };
  members.onchange = () => {
    all.checked = items.every((item) => !item.hidden);
    all.indeterminate = !all.checked && items.some((item) => !item.hidden);
  };
  return element("div", {}, element("label", {}, all, element("b", {}, name)), members);
}

function showKey() {
  const groups = new Map([["", [layers.lines, layers.names]], ["zones", data.zones]]);
  if (folds.length) groups.get("").unshift(layers.folds);
  if (states.includes(MASKED)) groups.get("").unshift(layers.land);
  for (const feature of data.features) {
    if (!groups.has(feature.group)) groups.set(feature.group, []);
    groups.get(feature.group).push(feature);
  }
  byId("key").append(...groups.get("").map(keyRow));
  // A long group goes last, where it hides no other.
  for (const [name, items] of [...groups].sort(([, a], [, b]) => a.length - b.length)) {
    if (name && items.length) byId("key").append(keyGroup(name, items));
  }
}
