// Names and labels are the user's. They reach the page only as text nodes, or through `literal`.
const MOST_TABLE_ROWS = 100;
const COLORS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf"];
const byId = (id) => document.getElementById(id);
const { columns, rows, knee, notes } = JSON.parse(byId("data").textContent);
const designs = rows.map((_, design) => design);
const objectives = columns.filter((column) => column.goal);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Plotly reads tags in its texts, and formulas between dollars.
const literal = (text) => text.replace(/[&<>$%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

// Six digits of a number, or more if that is what it takes to tell a column's ends apart.
function formatter(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const shared = Math.log10(Math.max(-least, most) / (most - least));
  const digits = most > least ? Math.min(Math.max(Math.ceil(shared) + 4, 6), 17) : 6;
  return (value) => String(Number.isSafeInteger(value) ? value : Number(value.toPrecision(digits)));
}
for (const column of columns) column.format = column.options ? String : formatter(column.values);

function entry(column, design) {
  const text = column.format(column.values[design]);
  return column.errors ? `${text} ± ${column.errors[design]}` : text;
}

// Each filter adds its controls, and returns its test of a design.
function optionFilter(column, box) {
  const ticks = new Map();
  for (const option of column.options) {
    ticks.set(option, element("input", { type: "checkbox", defaultChecked: true }));
    box.append(element("label", {}, ticks.get(option), option));
  }
  return (design) => ticks.get(column.values[design]).checked;
}

function rangeFilter(column, box) {
  const [from, to] = [["from", Math.min], ["to", Math.max]].map(([word, end]) => {
    const placeholder = column.format(end(...column.values));
    return element("input", { type: "number", step: "any", placeholder, ariaLabel: word });
  });
  box.append(from, " to ", to);
  // An empty field reads as NaN, which excludes nothing.
  return (design) => {
    const value = column.values[design];
    const shown = Number(column.format(value));
    return !(Math.max(value, shown) < from.valueAsNumber || Math.min(value, shown) > to.valueAsNumber);
  };
}

function filterFor(column) {
  const box = element("fieldset", {}, element("legend", {}, column.name));
  byId("filters").append(box);
  return (column.options ? optionFilter : rangeFilter)(column, box);
}

function showDesign(design) {
  byId("chosen").textContent = `Design ${rows[design]}${knee.includes(design) ? ", the knee" : ""}`;
  const line = (column) =>
    element("tr", {}, element("th", {}, column.name), element("td", {}, entry(column, design)));
  byId("design").replaceChildren(...columns.map(line));
}

function showTable(kept) {
  const line = (design) => {
    const texts = [rows[design], ...columns.map((column) => entry(column, design))];
    const cells = texts.map((text) => element("td", {}, text));
    return element("tr", { onmouseenter: () => showDesign(design) }, ...cells);
  };
  const table = byId("designs");
  table.tBodies[0].replaceChildren(...kept.slice(0, MOST_TABLE_ROWS).map(line));
  table.caption.textContent =
    kept.length > MOST_TABLE_ROWS ? `The first ${MOST_TABLE_ROWS}. Filter to see others.` : "";
}

// Options stand at whole numbers, so that Plotly takes none for a date or a number.
const place = (column, design) =>
  column.options ? column.options.indexOf(column.values[design]) : column.values[design];

function axis(column) {
  const text = literal(column.name) + (column.goal ? ` (${column.goal})` : "");
  const ticks = column.options && {
    tickvals: column.options.map((_, number) => number),
    ticktext: column.options.map(literal),
  };
  return { title: { text }, automargin: true, zeroline: false, exponentformat: "e", ...ticks };
}

function showPlot(kept) {
  const [x, y, color] = ["x", "y", "color"].map((id) => columns[byId(id).value]);
  const label = (design) =>
    [...new Set([x, y, color ?? x])]
      .map((column) => literal(`${column.name}: ${entry(column, design)}`))
      .join("<br>");
  const trace = (members, marker, more) => ({
    x: members.map((design) => place(x, design)),
    y: members.map((design) => place(y, design)),
    customdata: members,
    hovertext: members.map(label),
    hoverinfo: "text",
    mode: "markers",
    showlegend: false,
    marker: { size: 8, ...marker },
    ...more,
  });

  const keptSet = new Set(kept);
  const others = designs.filter((design) => !keptSet.has(design));
  const traces = [trace(others, { color: "#d9d9d9", size: 6 }, { hoverinfo: "skip" })];
  if (color?.options) {
    for (const [number, option] of color.options.entries()) {
      const members = kept.filter((design) => color.values[design] === option);
      traces.push(trace(members, { color: COLORS[number % COLORS.length] }, { name: literal(option), showlegend: true }));
    }
  } else if (color) {
    const colorbar = { title: { text: literal(color.name), side: "right" }, thickness: 14 };
    const shades = kept.map((design) => color.values[design]);
    traces.push(trace(kept, { color: shades, colorscale: "Viridis", colorbar }));
  } else {
    traces.push(trace(kept, { color: COLORS[0] }));
  }
  const layout = {
    xaxis: axis(x),
    yaxis: axis(y),
    legend: { title: { text: literal(color?.name ?? "") }, itemclick: false, itemdoubleclick: false },
    hovermode: "closest",
    margin: { t: 30, r: 10 },
    uirevision: `${byId("x").value} ${byId("y").value}`, // A zoom outlasts a change of the filters.
  };
  const modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  return Plotly.react("plot", traces, layout, { displaylogo: false, responsive: true, modeBarButtons });
}

function offerColumns(id, chosen) {
  const options = columns.map((column, value) => element("option", { value }, column.name));
  if (id === "color") options.unshift(element("option", { value: -1 }, "none"));
  byId(id).append(...options);
  byId(id).value = chosen;
}

function explore() {
  const tests = columns.map(filterFor);
  function update() {
    const kept = designs.filter((design) => tests.every((test) => test(design)));
    byId("count").textContent = `${kept.length} of ${designs.length} designs pass the filters.`;
    showTable(kept);
    return showPlot(kept);
  }

  offerColumns("x", 0);
  offerColumns("y", 1);
  offerColumns("color", objectives.length > 2 ? 2 : columns.findIndex((column) => column.options));
  const names = ["Design", ...columns.map((column) => column.name)];
  byId("designs").tHead.append(element("tr", {}, ...names.map((name) => element("th", {}, name))));
  showDesign(knee[0] ?? 0);
  document.querySelector("main").addEventListener("input", update);
  byId("reset").addEventListener("click", () => {
    for (const input of byId("filters").querySelectorAll("input")) {
      Object.assign(input, input.type === "checkbox" ? { checked: true } : { value: "" });
    }
    update();
  });
  update().then((plot) => plot.on("plotly_hover", ({ points }) => showDesign(points[0].customdata)));
}

byId("notes").textContent = notes.join(" ");
if (designs.length) {
  explore();
} else {
  byId("count").textContent = "The front is empty: no feasible design was found.";
  document.querySelector("main").remove();
}
