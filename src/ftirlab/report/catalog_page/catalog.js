"use strict";

const byId = (id) => document.getElementById(id);
const about = (item) => byId(`about-${item.dataset.key}`);
const items = [...byId("list").children];
let selected;

const plot = new Plot(
  byId("plot"),
  (low, high) => {
    byId("view-low").value = low.toFixed(3);
    byId("view-high").value = high.toFixed(3);
  },
  ({ wavenumber, intensity, uncertainty, flag }, index) => {
    const value = intensity[index]?.toPrecision(4) ?? "no value";
    const error = uncertainty[index] === null ? "" : ` ± ${uncertainty[index].toPrecision(2)}`;
    const origin = flag ? `, ${FLAGS[flag[index]]}` : "";
    byId("readout").value = `${wavenumber[index].toFixed(3)} cm⁻¹: ${value}${error}${origin}`;
  },
);

/** Called by each spectrum's points.js. One that arrives after another was chosen is ignored. */
function receivePoints(key, points) {
  if (key !== selected?.dataset.key) return;
  byId("readout").value = "";
  byId("legend").hidden = !points.flag;
  plot.show(points);
}

function select(item) {
  if (item === selected) return;
  selected = item;
  for (const each of items) {
    about(each).hidden = each !== item;
    each.querySelector("a").setAttribute("aria-current", each === item);
  }
  byId("figure").hidden = !item;
  plot.show(null);
  if (!item) return;
  about(item).querySelector("h2").after(byId("figure"));
  byId("readout").value = "Loading…";
  const script = document.createElement("script");
  script.src = `spectra/${encodeURIComponent(item.dataset.key)}/points.js`;
  script.onload = () => script.remove();
  script.onerror = () => {
    if (item === selected) byId("readout").value = "The data are missing. Copy the whole folder.";
  };
  document.head.append(script);
}

/** A spectrum matches if it overlaps the days and the wavenumbers. An empty field is no limit. */
function matches(item) {
  const { firstDay, lastDay, low, high } = item.dataset;
  const [from, to] = [byId("first-day").value, byId("last-day").value];
  if ((from || to) && !firstDay) return false;
  if ((from && lastDay < from) || (to && firstDay > to)) return false;
  if (+high < byId("low").valueAsNumber || +low > byId("high").valueAsNumber) return false;
  const parts = about(item).querySelectorAll("h2, dd, .notes");
  const text = [...parts].map((part) => part.textContent).join(" ").toLowerCase();
  return byId("words").value.toLowerCase().split(/\s+/).every((word) => text.includes(word));
}

function update() {
  for (const item of items) item.hidden = !matches(item);
  const shown = items.filter((item) => !item.hidden);
  const byDay = byId("first-day").value || byId("last-day").value;
  const undated = byDay ? items.filter((item) => !item.dataset.firstDay).length : 0;
  byId("count").textContent =
    `${shown.length} of ${items.length} spectra` + (undated ? `; ${undated} without a date` : "");
  select(shown.find((item) => item.querySelector("a").hash === location.hash) ?? shown[0] ?? null);
}

byId("filter").addEventListener("input", update);
byId("filter").addEventListener("submit", (event) => event.preventDefault());
// The fields are only emptied after this event.
byId("filter").addEventListener("reset", () => setTimeout(update));
window.addEventListener("hashchange", update);
byId("zoom-in").addEventListener("click", () => plot.zoom(0.5));
byId("zoom-out").addEventListener("click", () => plot.zoom(2));
byId("zoom-all").addEventListener("click", () => plot.showAll());
for (const id of ["view-low", "view-high"]) {
  byId(id).addEventListener("change", () =>
    plot.view(byId("view-low").valueAsNumber, byId("view-high").valueAsNumber));
}
update();
