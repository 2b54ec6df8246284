// Put at the top of a report. Leaves what the browser made of it in an attribute, for report.lua to read.
const errors = [];
addEventListener("error", event => errors.push(String(event.message)), true);

function describeRow(row, titles) {
  const curve = document.querySelector(`#relres [data-number="${row.dataset.number}"] path`);
  const card = document.querySelector(row.querySelector("a").hash);
  const [above, below] = [...card.querySelector(".fraction").children].map(part => part.getBoundingClientRect());
  const described = {
    cells: Object.fromEntries([...row.cells].map((cell, i) => [titles[i], cell.textContent])),
    lowest: curve.getBBox().y + curve.getBBox().height,
    stroke: getComputedStyle(curve).stroke,
    card: card.textContent,
    stacks_fractions: above.bottom <= below.top + 1,
  };
  row.querySelector("input").click();
  return { ...described, stroke_after_click: getComputedStyle(curve).stroke };
}

addEventListener("load", () => {
  const titles = [...document.querySelectorAll("th")].map(cell => cell.textContent);
  const rows = {};
  for (const row of document.querySelectorAll("tbody tr")) {
    const described = describeRow(row, titles);
    rows[described.cells.algorithm] = described;
  }
  document.documentElement.dataset.found = encodeURIComponent(JSON.stringify({
    errors,
    rows,
    resources: performance.getEntriesByType("resource").length,
    overflows: document.documentElement.scrollWidth > innerWidth,
    attacked: "attacked" in window,
    heading: document.querySelector("h1").textContent,
    verdict: document.querySelector("#verdict h2").textContent,
    plots: [...document.querySelectorAll("svg")].map(svg => svg.id),
    tolerance: document.querySelector("#relres .tol").getBBox().y,
  }));
});
