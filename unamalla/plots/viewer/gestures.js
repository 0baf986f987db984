// The mouse, fingers and keys.

const CLICK_PIXELS = 4, ARROW_PIXELS = 80;
const pixelOf = (event) => ({ x: event.offsetX * devicePixelRatio, y: event.offsetY * devicePixelRatio });

function followPointers() {
  const held = new Map();
  let pressedAt, isDrag, pinBeforeClick;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    held.set(event.pointerId, (pointer = pressedAt = pixelOf(event)));
    isDrag = held.size > 1;
    refresh();
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => held.delete(event.pointerId);
  canvas.onpointerleave = () => { pointer = null; refresh(); };
  canvas.onpointermove = (event) => {
    const before = held.get(event.pointerId);
    pointer = pixelOf(event);
    if (before) isDrag ||= distance(pointer, pressedAt) > CLICK_PIXELS * devicePixelRatio;
    if (!before || !isDrag) return refresh();
    held.set(event.pointerId, pointer);
    const other = [...held.values()].find((pixel) => pixel !== pointer);
    move(other ? zoomed(distance(pointer, other) / distance(before, other) || 1, other) : dragged(before, pointer));
  };
  canvas.onclick = (event) => {
    if (isDrag || event.detail > 1) return;
    if (view !== drawn) redraw();
    const cell = cellAt(pressedAt);
    pinBeforeClick = pin;
    setPin(cell < 0 || cell === pin?.cell ? null : { cell });
  };
  canvas.ondblclick = (event) => {
    // Its first click was not meant to pin.
    pin = pinBeforeClick;
    move(zoomed(event.shiftKey ? 1 / 4 : 4, pixelOf(event)));
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 35 : 1);
    move(zoomed(Math.exp(-clamp(pixels, -300, 300) / 250), (pointer = pixelOf(event))));
  }, { passive: false });
}

function followKeys() {
  const zoom = (factor) => () => move(zoomed(factor));
  const pan = (x, y) => () => {
    const middle = { x: canvas.width / 2, y: canvas.height / 2 };
    move(dragged({ x: middle.x + x * ARROW_PIXELS, y: middle.y + y * ARROW_PIXELS }, middle));
  };
  const anywhere = {
    w: goToWorst, n: (event) => goToNext(event.shiftKey ? -1 : 1), f: fit, escape: () => setPin(null),
  };
  const outsideFields = {
    "+": zoom(2), "=": zoom(2), "-": zoom(1 / 2),
    arrowleft: pan(-1, 0), arrowright: pan(1, 0), arrowup: pan(0, -1), arrowdown: pan(0, 1),
  };
  document.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const key = event.key.toLowerCase(), inNumber = event.target.type === "number";
    const stepsInList = event.target.matches("select") && key.startsWith("arrow");
    if (inNumber && key === "enter") canvas.focus();
    const action = anywhere[key] ?? (inNumber || stepsInList ? null : outsideFields[key]);
    if (!action) return;
    // Or a letter would also choose from a list.
    event.preventDefault();
    action(event);
  };
}
