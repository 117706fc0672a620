const POLICIES = {
  none: { label: "No doses", dash: "2 3" },
  "pro-rata": { label: "Pro-rata", dash: "" },
  incidence: { label: "Chase cases", dash: "5 3" },
  proactive: { label: "Plan ahead", dash: "9 2" },
};
const TOWN_COLOURS = ["#DDCC77", "#882255"];
const PLOT = { left: 36, right: 314, top: 22, bottom: 132 };

const byId = (id) => document.getElementById(id);
const thousands = (n) => (n ? `${Math.round(n / 100) / 10}k` : "0");
const text = (x, y, words, anchor = "start") =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}">${words}</text>`;

// A small chart over the periods. `marks` draws its content from the two scales.
function plot(title, periods, most, marks) {
  const x = (period) => PLOT.left + ((period + 0.5) * (PLOT.right - PLOT.left)) / periods;
  const y = (value) => PLOT.bottom - (value / most) * (PLOT.bottom - PLOT.top);
  const grid = [0, most / 2, most].map(
    (v) =>
      `<path d="M${PLOT.left} ${y(v)}H${PLOT.right}" stroke="#ddd"/>` +
      text(PLOT.left - 4, y(v) + 4, thousands(v), "end"),
  );
  const weeks = [0, 2, 4, 6, 8].map((p) => text(x(p), 147, `week ${2 * p}`, "middle"));
  return `<svg viewBox="0 0 320 156" role="img" aria-label="${title}">
    <g font-weight="600">${text(PLOT.left, 13, title)}</g>
    ${grid.join("")}${weeks.join("")}${marks(x, y)}</svg>`;
}

// One row of a bar chart: its label, its bar and its number.
const totalBar = (row, label, total, most, colour) => {
  const width = (190 * total) / most;
  return (
    text(72, 24 * row + 16, label, "end") +
    `<rect x="78" y="${24 * row + 3}" width="${width}" height="18" fill="${colour}"/>` +
    text(82 + width, 24 * row + 16, Math.round(total).toLocaleString("en"))
  );
};

// A bar for each rule for second doses, on a scale that no slider moves. The lowest is blue.
function drawRules(tried) {
  for (const chart of document.querySelectorAll("#rules svg")) {
    const totals = (rules) => rules.map((one) => Math.round(one[chart.dataset.measure]));
    const own = totals(tried);
    const most = Math.max(1, ...totals(data.rules.flat(2)));
    const colour = (total) => (total === Math.min(...own) ? "#0072b2" : "#bbb");
    const label = (row) => tried[row].rule.replace(/^./, (first) => first.toUpperCase());
    chart.innerHTML = own.map((total, row) => totalBar(row, label(row), total, most, colour(total))).join("");
  }
}

function drawTotals(results) {
  const fair = results["pro-rata"].total;
  byId("totals").innerHTML = Object.entries(POLICIES)
    .map(([name, { label }], row) => totalBar(row, label, results[name].total, results.none.total, data.colours[name]))
    .join("");
  byId("verdict").textContent = ["incidence", "proactive"]
    .map((name) => {
      const change = Math.round(100 * (results[name].total / fair - 1));
      const size = change ? `${Math.abs(change)}% ${change > 0 ? "more" : "fewer"}` : "as many";
      return `${POLICIES[name].label}: ${size} infections ${change ? "than" : "as"} pro-rata.`;
    })
    .join(" ");
}

function drawWaves(results) {
  const most = 2000 * Math.ceil(Math.max(...results.none.infections.flat()) / 2000);
  const lines = (town) => (x, y) =>
    Object.entries(POLICIES)
      .map(([name, { dash }]) => {
        const points = results[name].infections[town].map((v, p) => `${x(p)},${y(v)}`);
        return `<polyline points="${points.join(" ")}" fill="none" stroke-width="2"
          stroke="${data.colours[name]}" stroke-dasharray="${dash}"/>`;
      })
      .join("");
  const periods = results.none.infections[0].length;
  byId("waves").innerHTML = data.towns.map((name, town) => plot(name, periods, most, lines(town))).join("");
}

function drawDoses(results) {
  const names = ["pro-rata", "incidence", "proactive"];
  const sums = (name) => results[name].doses[0].map((v, p) => v + results[name].doses[1][p]);
  const most = 20000 * Math.ceil(Math.max(...names.flatMap(sums)) / 20001);
  const bars = (name) => (x, y) =>
    sums(name)
      .map((both, p) => {
        const bar = (from, to, town) =>
          `<rect x="${x(p) - 11}" y="${y(to)}" width="22" height="${y(from) - y(to)}" fill="${TOWN_COLOURS[town]}"/>`;
        const first = results[name].doses[0][p];
        return bar(0, first, 0) + bar(first, both, 1);
      })
      .join("");
  byId("doses").innerHTML = names
    .map((name) => plot(POLICIES[name].label, sums(name).length, most, bars(name)))
    .join("");
}

function draw() {
  const at = {};
  for (const [name, slider] of Object.entries(data.sliders)) {
    at[name] = Number(byId(name).value);
    const value = slider.values[at[name]];
    const unit = value === 1 ? slider.unit.replace(/s$/, "") : slider.unit;
    document.querySelector(`output[for=${name}]`).textContent = `${value} ${unit}`;
  }
  const world = data.results[`${at.lead},${at.supply}`];
  const results = { ...world, proactive: world.proactive[at.look][at.error] };
  drawTotals(results);
  drawWaves(results);
  drawDoses(results);
  drawRules(data.rules[at.first][at.stop]);
}

function showStep(current) {
  document.querySelectorAll("nav button").forEach((b, at) => b.setAttribute("aria-current", at === current));
  document.querySelectorAll(".lead p").forEach((p, at) => (p.hidden = at !== current));
  for (const view of ["places", "ages", "rules"]) byId(view).hidden = view !== (steps[current].view ?? "places");
  for (const [name, position] of Object.entries(steps[current].set)) byId(name).value = position;
  draw();
}

const swatch = (colour, mark, label) => `<span><b style="color:${colour}">${mark}</b> ${label}</span> `;
byId("policies").innerHTML = Object.entries(POLICIES)
  .map(([name, { label }]) => swatch(data.colours[name], "━━", label))
  .join("");
byId("towns").innerHTML = data.towns.map((name, town) => swatch(TOWN_COLOURS[town], "■", `To ${name}`)).join("");
document.querySelectorAll("nav button").forEach((b, at) => b.addEventListener("click", () => showStep(at)));
document.addEventListener("input", draw);
showStep(0);
