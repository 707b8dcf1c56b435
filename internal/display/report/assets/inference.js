// Tests of whole terms, and how an effect differs between the sites.

/** @type {(id: string, tests: Test[]) => void} */
function showTests(id, tests) {
  byId(`${id}-panel`).hidden = tests.length === 0;
  /** @type {(tag: string, cells: string[]) => Element} */
  const line = (tag, cells) => html("tr", {}, ...cells.map(cell => html(tag, {}, cell)));
  byId(id).replaceChildren(
    html("thead", {}, line("th", ["Term", "χ²", "df", "p"])),
    html("tbody", {}, ...tests.map(t => line("td", [t.term, real(t.statistic, 4), String(t.df), pValue(t.p_value)]))));
}

/** @type {(model: Model) => void} */
function showInference({tests, hazardChecks, heterogeneity}) {
  byId("tests").hidden = tests.length + hazardChecks.length === 0;
  showTests("joint-tests", tests);
  showTests("hazard-checks", hazardChecks);
  byId("heterogeneity-panel").hidden = !heterogeneity;
  if (!heterogeneity) return;
  byId("heterogeneity-title").textContent = `${heterogeneity.term} at each site`;
  showTable("heterogeneity", "Site", heterogeneity.table, true);
}
