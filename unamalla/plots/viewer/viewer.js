// What the controls do. A gesture only moves the last picture, and the cells are drawn again when it pauses.

const PAUSE_MS = 90;
// A `pin` has a `cell`. One that was reached as the worst also has its `rank` by a `measure`.
let pin = null, pointer = null, timer;

function refresh() {
  const hovered = cellAt(pointer), by = pin?.measure?.label ?? "folds and angles";
  const status = !pin ? "" : "rank" in pin ? `worst no. ${pin.rank + 1} by ${by}` : "pinned (Esc unpins)";
  showPicture(hovered, pin?.cell ?? -1);
  showScale();
  showReadout(pin?.cell ?? hovered, status);
  showPointer(pointer);
}

function redraw() {
  clearTimeout(timer);
  drawPicture();
  refresh();
  showNames();
}

function repaint() {
  recolour();
  redraw();
}

function move(to) {
  view = to;
  clearTimeout(timer);
  timer = setTimeout(redraw, PAUSE_MS);
  refresh();
}

function fit() {
  view = wholeGrid();
  redraw();
}

function setPin(to) {
  pin = to;
  refresh();
}

function goToRank(wanted) {
  const measure = measureOnShow(), cells = ranking(measure), rank = clamp(wanted, 0, cells.length - 1);
  if (!cells.length) return;
  pin = { cell: cells[rank], rank, measure };
  view = closeUp(pin.cell);
  redraw();
}

const goToWorst = () => goToRank(0);

function goToNext(step) {
  const isUnderWay = pin && "rank" in pin && pin.measure === measureOnShow();
  goToRank(isUnderWay ? pin.rank + step : 0);
}

function resize() {
  resizePicture();
  if (view.fitted) view = wholeGrid();
  redraw();
}

function addControls() {
  document.title = data.title || "unamalla";
  byId("title").textContent = byId("title").title = data.title;
  byId("verdict").textContent = data.verdict;
  listColours();
  restoreFields();
  showKey();
  byId("colour").onchange = () => { restoreFields(); repaint(); };
  byId("bar").oninput = () => { saveFields(); recolour(); move({ ...view }); };
  byId("key").onchange = repaint;
  // A list would keep the arrow keys.
  for (const list of document.querySelectorAll("select")) list.addEventListener("change", () => canvas.focus());
  byId("worst").onclick = goToWorst;
  byId("next").onclick = () => goToNext(1);
  byId("fit").onclick = fit;
}

async function start() {
  await loadGrid();
  addControls();
  recolour();
  resizePicture();
  fit();
  followPointers();
  followKeys();
  new ResizeObserver(resize).observe(canvas);
  document.body.dataset.ready = "true";
}

start().catch((error) => { byId("verdict").textContent = `This page failed: ${error}`; });
