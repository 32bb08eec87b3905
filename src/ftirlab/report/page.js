// Opens a figure's numbers in a view that zooms. Without this, the page still shows its pictures.

const MARGIN = { left: 84, right: 16, top: 10, bottom: 46 }; // px, around the axes
const SMALLEST_DRAG = 5; // px; anything less is a click
const NARROWEST = 1e-6; // of a range's middle, where the numbers' seven digits run out

const numbers = JSON.parse(document.getElementById("numbers").textContent);
const dialog = document.getElementById("zoom");
const canvas = dialog.querySelector("canvas");
let plot, curves, view, dragStart;

function decode(number) {
  const bytes = Uint8Array.from(atob(numbers.arrays[number]), (each) => each.charCodeAt(0));
  return new Float32Array(bytes.buffer);
}

function extent(arrays, padding) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (const value of values) {
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  if (low > high) return [0, 1];
  const room = low < high ? padding * (high - low) : Math.abs(low) / 100 || 1;
  return [low - room, high + room];
}

function ticks([low, high], most) {
  const rough = (high - low) / Math.max(most, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => each >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, place) => Number(((first + place) * step).toPrecision(10)));
}

function frame() {
  const { left, right, top, bottom } = MARGIN;
  return { x: [left, canvas.clientWidth - right], y: [canvas.clientHeight - bottom, top] };
}

const rescale = (value, [a, b], [c, d]) => c + ((value - a) / (b - a)) * (d - c);

function valuesAt(event) {
  const { x, y } = frame();
  return { x: rescale(event.offsetX, x, view.x), y: rescale(event.offsetY, y, view.y) };
}

function readOut(event) {
  const { x, y } = valuesAt(event);
  dialog.querySelector("output").textContent = `${x.toPrecision(6)}, ${y.toPrecision(5)}`;
}

function drawAxes(pen, { x, y }) {
  pen.font = "13px system-ui, sans-serif";
  pen.fillStyle = "#1c2024";
  pen.strokeStyle = "#e6e9ec";
  pen.textBaseline = "middle";
  pen.textAlign = "right";
  for (const value of ticks(view.y, (y[0] - y[1]) / 50)) {
    const at = rescale(value, view.y, y);
    pen.strokeRect(x[0], at, x[1] - x[0], 0);
    pen.fillText(value, x[0] - 6, at);
  }
  pen.textAlign = "center";
  for (const value of ticks(view.x, (x[1] - x[0]) / 90)) {
    const at = rescale(value, view.x, x);
    pen.strokeRect(at, y[1], 0, y[0] - y[1]);
    pen.fillText(value, at, y[0] + 13);
  }
  pen.fillText(plot.xLabel, (x[0] + x[1]) / 2, y[0] + 35);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(plot.yLabel, -(y[0] + y[1]) / 2, 10);
  pen.restore();
}

function drawCurve(pen, curve, { x, y }) {
  const asDots = curve.kind === "points" || curve.kind === "marks";
  let joined = false;
  pen.strokeStyle = pen.fillStyle = curve.colour;
  pen.beginPath();
  curve.x.forEach((value, place) => {
    const [across, up] = [rescale(value, view.x, x), rescale(curve.y[place], view.y, y)];
    const known = Number.isFinite(across + up);
    if (known && asDots) pen.fillRect(across - 2, up - 2, 4, 4);
    else if (known && joined) pen.lineTo(across, up);
    else if (known) pen.moveTo(across, up);
    joined = known;
  });
  pen.stroke();
}

function draw() {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  const area = frame();
  pen.scale(devicePixelRatio, devicePixelRatio);
  drawAxes(pen, area);
  pen.rect(area.x[0], area.y[1], area.x[1] - area.x[0], area.y[0] - area.y[1]);
  pen.clip();
  const behind = (curve) => Number(curve.kind === "context");
  const shown = curves.filter((curve) => curve.box.checked);
  for (const curve of shown.sort((a, b) => behind(b) - behind(a))) drawCurve(pen, curve, area);
  return pen;
}

function zoomTo(x, y) {
  const usable = ([low, high]) => high - low > (NARROWEST * Math.abs(low + high)) / 2;
  if (usable(x) && usable(y)) view = { x, y };
  draw();
}

function showAll() {
  const shown = curves.filter((curve) => curve.box.checked);
  const x = extent(shown.map((curve) => curve.x), 0.01);
  view = { x, y: plot.yRange ?? extent(shown.map((curve) => curve.y), 0.04) };
  draw();
}

function legendEntry(curve) {
  const label = document.createElement("label");
  label.style.color = curve.colour;
  label.append(curve.box, curve.label, curve.thinned ? " (thinned)" : "");
  return label;
}

function open(number) {
  plot = numbers.plots[number];
  curves = plot.curves.map((curve) => {
    const box = Object.assign(document.createElement("input"), { type: "checkbox" });
    box.checked = !curve.hidden;
    box.addEventListener("change", curve.hidden ? showAll : draw); // it has a scale of its own
    return { ...curve, box, x: decode(curve.x), y: decode(curve.y) };
  });
  dialog.querySelector("b").textContent = plot.title;
  const named = curves.filter((curve) => curve.label);
  document.getElementById("legend").replaceChildren(...named.map(legendEntry));
  dialog.showModal();
  showAll();
}

canvas.addEventListener("pointerdown", (event) => {
  dragStart = { ...valuesAt(event), across: event.offsetX, up: event.offsetY };
  canvas.setPointerCapture(event.pointerId);
});

canvas.addEventListener("pointermove", (event) => {
  readOut(event);
  if (!dragStart) return;
  const { across, up } = dragStart;
  const pen = draw();
  pen.fillStyle = "#0072b222";
  pen.fillRect(across, up, event.offsetX - across, event.offsetY - up);
});

canvas.addEventListener("pointerup", (event) => {
  if (!dragStart) return;
  const [start, end] = [dragStart, valuesAt(event)];
  const dragged = (axis, pixels) =>
    Math.abs(pixels) < SMALLEST_DRAG ? view[axis] : [start[axis], end[axis]].sort((a, b) => a - b);
  dragStart = null;
  zoomTo(dragged("x", event.offsetX - start.across), dragged("y", event.offsetY - start.up));
  readOut(event);
});

canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const [centre, factor] = [valuesAt(event).x, event.deltaY < 0 ? 0.8 : 1.25];
  zoomTo(view.x.map((end) => centre + (end - centre) * factor), view.y);
});

canvas.addEventListener("dblclick", showAll);
document.getElementById("whole").addEventListener("click", showAll);
document.getElementById("close").addEventListener("click", () => dialog.close());
addEventListener("resize", () => dialog.open && draw());

for (const figure of document.querySelectorAll("figure[data-plot]")) {
  const button = Object.assign(document.createElement("button"), { textContent: "Zoom" });
  figure.querySelector("figcaption").append(button);
  figure.style.cursor = "zoom-in";
  figure.addEventListener("click", () => open(figure.dataset.plot));
}
