// The end of a run: its certificate, its coefficients and the choice of λ.

const pathStyles = ["blue", "red dash1", "green dash2", "pink dash3", "amber dash4", "sky dash5"];

/** @type {(outcome: Outcome) => void} */
function showNotices({error, model}) {
  const leftOut = model?.leftOut.length ? [`The model leaves out the rows of: ${model.leftOut.join(", ")}.`] : [];
  byId("notices").replaceChildren(
    ...(error ? [html("p", {class: "notice error"}, html("strong", {}, "Error: "), error)] : []),
    ...[...leftOut, ...model?.warnings ?? []].map(text => html("p", {class: "notice"}, html("strong", {}, "Warning: "), text)));
}

/** @type {(model: Model) => string} */
function verdictOf(model) {
  const measured = `Over all the rows, the optimality conditions hold to ${real(model.optimality, 2)}`;
  const pooled = model.stratified ? "Cox model, stratified by site,"
    : model.siteIntercepts ? "model, with an intercept for each site," : "model";
  if (model.converged) return `${measured}, within the tolerance. This is the ${pooled} that pooling the rows would give.`;
  if (model.tolerance === 0) return `${measured}. The run had no tolerance, and stopped after the rounds asked for.`;
  if (model.optimality !== null && model.optimality <= model.tolerance) {
    return `${measured} at this λ, but the run stopped before it had finished, so λ may not be the best.`;
  }
  return `${measured}, which misses the tolerance. This is not yet the ${pooled} that pooling the rows would give.`;
}

/** @type {(model: Model) => void} */
function showCertificate(model) {
  const penalty = {0: "ridge", 1: "lasso"}[model.l1Ratio] ?? `elastic net, L1 ratio ${real(model.l1Ratio)}`;
  const rows = [whole(model.rows)];
  if (model.droppedRows > 0) rows.push(`${whole(model.droppedRows)} dropped`);
  if (model.missingCells > 0) rows.push(count(model.missingCells, "missing cell"));
  byId("verdict").textContent = verdictOf(model);
  describe("certificate", [
    ["Optimality", real(model.optimality)],
    ["Tolerance", real(model.tolerance)],
    ["Objective", real(model.objective, 9)],
    ["Loss", model.huberDelta ? `${model.loss}, δ = ${real(model.huberDelta, 4)}` : model.loss],
    ["Penalty", model.lambda === 0 ? "none" : `${penalty}, on ${model.standardized ? "standardised" : "unscaled"} columns`],
    ["λ", real(model.lambda, 6) + (model.path ? ", by cross-validation" : "") + (model.refitted ? ", then refitted at 0" : "")],
    ["Rows", rows.join(", ")],
    ["Method", `${model.method}${model.step ? `, last step ${real(model.step)}` : ""}`],
  ]);
}

/** @type {(model: Model) => void} */
function showCoefficients({largest, nonZero, columns, perDeviation}) {
  byId("effects").hidden = nonZero === 0;
  byId("effects-title").textContent = perDeviation ? "Effect per standard deviation" : "Coefficients";
  const values = largest.map(c => c.effect ?? 0), low = Math.min(0, ...values), range = Math.max(0, ...values) - low || 1;
  const percent = (/** @type {number} */ length) => `${100 * length / range}%`;
  byId("coefficients").replaceChildren(...largest.map(({name, effect}, i) => html("tr", {},
    html("td", {title: name}, name),
    html("td", {}, svg("svg", {class: values[i] < 0 ? "red" : "blue", "aria-hidden": "true"},
      svg("rect", {x: percent(Math.min(values[i], 0) - low), width: percent(Math.max(Math.abs(values[i]), range / 300)), height: 14, rx: 2}))),
    html("td", {}, real(effect, 4)))));
  const shown = largest.length < nonZero ? `the ${largest.length} largest` : "largest first";
  const units = perDeviation ? "Each coefficient times its column's standard deviation" : "In the file's own units";
  byId("coefficients-note").textContent = `Not zero: ${whole(nonZero)} of ${count(columns, "column")}. ${units}, ${shown}.`;
}

/** @type {(path: Path, lambda: number) => void} */
function showSelection(path, lambda) {
  const shared = {
    x: {label: "λ (the penalty weakens to the right)", log: true, reversed: true},
    rules: [{at: [lambda], style: "thin ink dash4", name: `chosen λ = ${real(lambda)}`}],
  };
  const rule = path.rule === "1se" ? "the largest within one standard error of the least loss" : "the one of least loss";
  byId("validation-note").textContent = `${path.folds} folds. The chosen λ is ${rule}.`;
  drawPlot(byId("validation"), {
    ...shared, y: {label: "held-out loss"}, empty: "No loss is finite",
    series: [{x: path.lambda, y: path.loss, spread: path.standardError, style: "blue", name: "mean ± standard error"}],
    readout: (x, y) => `λ = ${real(x)}: ${real(y, 5)}`,
  });
  const shown = path.columns.length < path.entered ? `; the ${path.columns.length} largest are drawn` : "";
  byId("path-note").textContent = `${count(path.entered, "column enters", "columns enter")} as λ falls${shown}.`;
  if (path.entered > 0) drawPlot(byId("path"), {
    ...shared, y: {label: "coefficient"}, empty: "Every coefficient is zero at every λ",
    series: path.columns.map(({name, values}, i) =>
      ({x: path.lambda, y: values, ...(i < pathStyles.length ? {style: pathStyles[i], name} : {style: "thin faint"})})),
  });
}

/** @type {(outcome: Outcome | null) => void} */
function showOutcome(outcome) {
  const model = outcome?.model;
  byId("result").hidden = byId("model").hidden = !model;
  byId("selection").hidden = !model?.path;
  if (outcome) showNotices(outcome);
  if (!model) return;
  // Panels are shown or hidden before any is drawn, since that settles their widths.
  byId("path-panel").hidden = !model.path?.entered;
  showCoefficients(model);
  showCertificate(model);
  showTable("terms", "Term", model.table, false);
  showInference(model);
  showQuality(model);
  if (model.path) showSelection(model.path, model.lambda);
}
