// What a study reports: the table with its forest plot, and how well the model predicts.

/** @type {(p: Real) => string} */
const pValue = p => p === null ? "" : p < 0.001 ? "< 0.001" : p.toFixed(3);

/**
 * Writes a ratio with as many decimals as tell it, and its interval, from 1.
 * @type {(term: Term) => (logarithm: number) => string}
 */
function ratioWriter({estimate, lower, upper}) {
  const width = lower !== null && upper !== null ? upper - lower : Math.abs(estimate ?? 0);
  const decimals = width > 0 ? Math.min(Math.max(2, 1 - Math.floor(Math.log10(width))), 6) : 2;
  return logarithm => Math.abs(logarithm) < 4 ? Math.exp(logarithm).toFixed(decimals) : real(Math.exp(Math.min(logarithm, 709)));
}

/** @type {() => number} */
const mostTicks = () => document.body.clientWidth < 700 ? 2.5 : 7;

/**
 * Returns the forest plot's axis, on the logarithms. An interval far wider than the estimates runs off it.
 * @type {(terms: Term[]) => Scale}
 */
function forestScale(terms) {
  const reach = Math.min(2 * Math.max(...terms.map(t => Math.abs(t.estimate ?? 0))) + 1, 14);
  const ends = [0, ...terms.flatMap(t => [t.estimate ?? 0, t.lower ?? 0, t.upper ?? 0])].map(x => Math.min(Math.max(x, -reach), reach));
  const margin = 0.05 * (Math.max(...ends) - Math.min(...ends)) || 0.1, from = Math.min(...ends) - margin, to = Math.max(...ends) + margin;
  const rough = (to - from) / mostTicks();
  const base = [2, 5, 10, 100, 1e4, 1e8].find(b => Math.log(b) >= rough) ?? 1e16;
  const ratios = to - from > 1.6 ? multiples(from, to, Math.log(base)).map(Math.exp)
    : multiples(Math.exp(from), Math.exp(to), roundStep(rough * Math.exp(to)));
  return {
    share: x => Math.min(Math.max((x - from) / (to - from), 0), 1),
    ticks: ratios.map(ratio => ({value: Math.log(ratio), text: real(ratio, 6)})),
  };
}

/**
 * Returns the axis of a forest plot whose estimates are differences.
 * @type {(terms: Term[]) => Scale}
 */
function differenceScale(terms) {
  const reach = 3 * Math.max(...terms.map(t => Math.abs(t.estimate ?? 0))) || Infinity;
  const ends = [0, ...terms.flatMap(t => [t.lower ?? 0, t.upper ?? 0])].map(x => Math.min(Math.max(x, -reach), reach));
  const margin = 0.05 * (Math.max(...ends) - Math.min(...ends)) || 1, from = Math.min(...ends) - margin, to = Math.max(...ends) + margin;
  return {
    share: x => Math.min(Math.max((x - from) / (to - from), 0), 1),
    ticks: multiples(from, to, roundStep((to - from) / mostTicks())).map(value => ({value, text: real(value, 6)})),
  };
}

/** @type {(scale: Scale, x: number) => string} */
const along = (scale, x) => `${(100 * scale.share(x)).toFixed(2)}%`;

/** @type {(term: Term) => boolean} */
const hasRatio = term => term.feature && term.estimate !== null && term.note !== "not identified";

/** @type {(scale: Scale, term: Term) => Element} */
function forestRow(scale, term) {
  const {estimate, lower, upper, note} = term, y = "50%";
  const marks = [svg("line", {class: "line thin faint", x1: along(scale, 0), x2: along(scale, 0), y1: 0, y2: "100%"})];
  if (hasRatio(term) && lower !== null && upper !== null) {
    marks.push(svg("line", {class: "line blue interval", x1: along(scale, lower), x2: along(scale, upper), y1: y, y2: y}));
  }
  if (hasRatio(term)) marks.push(svg("circle", {class: note ? "site hollow soft" : "site blue", cx: along(scale, estimate ?? 0), cy: y, r: 4}));
  return svg("svg", {"aria-hidden": "true"}, ...marks);
}

/** @type {(term: Term, write: (x: number) => string) => string} */
const interval = ({lower, upper}, write) => lower !== null && upper !== null ? `${write(lower)} to ${write(upper)}` : "";

/** @typedef {{title: string, style?: string, cell: (term: Term) => Node | string, foot?: Node}} Column */

/** @type {(scale: Scale, label: string) => Column} */
const forestColumn = (scale, label) => ({
  title: "", style: "forest", cell: t => forestRow(scale, t),
  foot: svg("svg", {role: "img", "aria-label": label}, ...scale.ticks.flatMap(({value, text}) => [
    svg("line", {class: "line thin faint", x1: along(scale, value), x2: along(scale, value), y1: 0, y2: 4}),
    svg("text", {x: along(scale, value), y: 18}, text)])),
});

/**
 * Ratios always get a forest plot. Other estimates get one only if they are in the same units.
 * @type {(table: Table, sameUnits: boolean) => Column[]}
 */
function columnsOf({terms, ratio, errors}, sameUnits) {
  const detail = ratio || sameUnits ? "detail" : "", plain = (/** @type {Real} */ x) => x === null ? "" : real(x, 4);
  /** @type {Column[]} */
  const columns = [
    {title: "Estimate", style: ratio ? "detail" : "", cell: t => t.note === "reference" ? (ratio ? "" : t.note) : plain(t.estimate)}];
  if (errors) columns.push({title: "Standard error", style: "detail", cell: t => plain(t.standardError)});
  if (errors && !ratio) columns.push({title: "95% interval", cell: t => t.note === "not identified" ? t.note : interval(t, plain)});
  if (ratio && terms.some(hasRatio)) {
    columns.push({title: ratio[0].toUpperCase() + ratio.slice(1), cell: t => t.note || (hasRatio(t) ? ratioWriter(t)(t.estimate ?? 0) : "")});
    if (errors) columns.push({title: "95% interval", cell: t => hasRatio(t) ? interval(t, ratioWriter(t)) : ""});
    columns.push(forestColumn(forestScale(terms.filter(hasRatio)), `${ratio}, on a logarithmic scale`));
  } else if (sameUnits) {
    columns.push(forestColumn(differenceScale(terms), "estimate"));
  }
  if (errors) columns.push({title: "p", style: detail, cell: t => pValue(t.p)});
  return columns;
}

/** @type {(id: string, heading: string, table: Table, sameUnits: boolean) => void} */
function showTable(id, heading, table, sameUnits) {
  const columns = columnsOf(table, sameUnits);
  /** @type {(tag: string, first: string, content: (column: Column) => Node | string) => Element} */
  const line = (tag, first, content) =>
    html("tr", {}, html(tag, {title: first}, first), ...columns.map(c => html(tag, {class: c.style ?? ""}, content(c))));
  byId(`${id}-note`).textContent = table.caption;
  byId(id).hidden = table.terms.length === 0;
  byId(id).replaceChildren(
    html("thead", {}, line("th", heading, c => c.title)),
    html("tbody", {}, ...table.terms.map(term => line("td", term.name, c => c.cell(term)))),
    ...(columns.some(c => c.foot) ? [html("tfoot", {}, line("td", "", c => c.foot ?? ""))] : []));
}

/** @type {(model: Model) => void} */
function showQuality({quality, refitted}) {
  const {measures = [], calibration = [], sites = []} = quality ?? {};
  byId("prediction").hidden = measures.length === 0;
  byId("calibration-panel").hidden = calibration.length < 2;
  byId("left-out").hidden = sites.length === 0;
  byId("quality-note").textContent = `Each row is predicted by the ${refitted ? "penalised " : ""}model that was fitted without its ${sites.length ? "site" : "fold"}.`;
  describe("quality", measures.map(({name, value}) => [name, real(value)]));
  byId("site-quality").replaceChildren(
    html("thead", {}, html("tr", {}, html("th", {}, "Site left out"), ...measures.map(({name}) => html("th", {}, name)))),
    html("tbody", {}, ...sites.map(({site, measures: own = []}) => html("tr", {}, html("td", {title: site}, site),
      ...measures.map(({name}) => html("td", {}, own.filter(m => m.name === name).map(m => real(m.value))[0] ?? "–"))))));
  if (calibration.length < 2) return;
  const x = calibration.map(point => point.predicted), y = calibration.map(point => point.observed);
  const diagonal = [Math.min(...x, ...y), Math.max(...x, ...y)];
  drawPlot(byId("calibration"), {
    x: {label: "predicted probability"}, y: {label: "observed share"}, rules: [], empty: "",
    series: [{x, y, style: "blue", dots: true, name: "held-out rows"}, {x: diagonal, y: diagonal, style: "thin soft dash4", name: "perfect"}],
  });
}

/** @type {(run: Run) => void} */
function showOrigin({origin, outcome}) {
  describe("origin", [
    ["Formula", outcome?.model?.formula ?? ""],
    ["Rows", outcome?.model?.where ? `those where ${outcome.model.where}, which leaves out ${whole(outcome.model.filteredRows)}` : ""],
    ["Outcome", outcome?.model?.labels ?? ""],
    ["Events", outcome?.model?.events ?? ""],
    ["Strata", outcome?.model?.stratified ? "the model is stratified by site: each has its own baseline hazard" : ""],
    ["Fit", outcome?.model?.likelihood ?? ""],
    ["Absolute risk", outcome?.model?.risks ?? ""],
    ...(outcome?.model?.disclosures ?? []).map(({to, what}) => [`Disclosed to the ${to}`, what]),
    ["Made", origin.date && `${origin.date} by kedge ${origin.version}`],
    ["Command", origin.command],
  ].filter(([, text]) => text));
}
