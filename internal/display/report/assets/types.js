// The shapes that view.go, drawing.go, outcome.go, table.go and inference.go send. All the scripts of
// this folder are joined into one module.

/** @typedef {number | null} Real null stands for a value that is not finite. */

/**
 * @typedef {{status: Status, sites: Site[], drawing: Drawing, curves: Curves, outcome: Outcome | null,
 *   origin: Origin}} Run
 *
 * @typedef {{date: string, version: string, command: string}} Origin
 *
 * @typedef {{stage: string, round: number, residual: Real, beta: Real, optimality: Real, lambda: Real,
 *   pathStep: number, pathLength: number, treeSums: number, bytes: number, bytesSaved: number,
 *   recoveries: number, seconds: number}} Status
 *
 * @typedef {{id: string, state: string, rows: number, bytes: number, busy: number, awaited: number}} Site
 *
 * @typedef {{places: [number, number][], linkCount: number,
 *   routes: Record<string, [number, number][]>, routeCounts: Record<string, number>}} Drawing
 *
 * @typedef {{x: number[], y: Real[]}} Line
 *
 * @typedef {{residual: Line, beta: Line, restarts: number[], restartCount: number, recoveries: number[]}} Curves
 *
 * @typedef {{error: string, model: Model | null}} Outcome
 *
 * @typedef {{target: string, loss: string, huberDelta: number, lambda: number, l1Ratio: number,
 *   standardized: boolean, method: string, step: Real, converged: boolean, optimality: Real, tolerance: number,
 *   objective: Real, rows: number, droppedRows: number, missingCells: number, leftOut: string[],
 *   warnings: string[], columns: number, nonZero: number, intercept: Real,
 *   largest: {name: string, value: Real, effect: Real}[], perDeviation: boolean, path: Path | null,
 *   refitted: boolean, labels: string, table: Table, quality: Quality | null,
 *   formula: string, where: string, filteredRows: number,
 *   stratified: boolean, siteIntercepts: boolean, events: string, likelihood: string, risks: string,
 *   tests: Test[], hazardChecks: Test[], heterogeneity: {term: string, table: Table} | null,
 *   disclosures: {to: string, what: string}[]}} Model
 *
 * @typedef {{terms: Term[], caption: string, ratio: string, errors: boolean}} Table
 *
 * @typedef {{name: string, note: string, feature: boolean, estimate: Real, standardError: Real, p: Real,
 *   lower: Real, upper: Real}} Term
 *
 * @typedef {{term: string, statistic: number, df: number, p_value: number}} Test
 *
 * @typedef {{name: string, value: number}} Measure
 *
 * @typedef {{measures?: Measure[], calibration?: {share: number, predicted: number, observed: number}[],
 *   sites?: {site: string, measures?: Measure[]}[]}} Quality
 *
 * @typedef {{folds: number, rule: string, lambda: number[], loss: Real[], standardError: Real[],
 *   columns: {name: string, values: Real[]}[], entered: number}} Path
 */
