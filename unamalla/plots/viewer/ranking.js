// Cells from the worst to the best.

// By a measure. With none, the folded cells and then the others, each by their worst angle.
function ranking(measure) {
  if (!measure) {
    const byAngle = ranking(measureNamed("scaled_jacobian"));
    return [true, false].flatMap((isFolded) => byAngle.filter((cell) => isFolded === (states[cell] === FOLDED)));
  }
  if (!measure.ranking) {
    const { values, worst, leastIsWorst } = measure, sign = leastIsWorst ? 1 : -1, known = new Set(worst);
    const others = cellsWhere((cell) => isMeasured(cell) && !isNaN(values[cell]) && !known.has(cell));
    measure.ranking = worst.concat(others.sort((a, b) => sign * (values[a] - values[b]) || a - b));
  }
  return measure.ranking;
}
