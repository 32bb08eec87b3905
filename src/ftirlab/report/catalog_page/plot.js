"use strict";

const FLAGS = ["seen", "bridged", "uptick", "edited", "forked", "guided", "shutter"];
const MARGIN = { left: 68, right: 24, top: 12, bottom: 44 };

/** About `count` round numbers from low to high, each with its label. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const decimals = Math.min(20, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return [value, value.toFixed(decimals)];
  });
}

/** A spectrum on a canvas. It zooms along the wavenumbers, and the intensity axis follows. */
class Plot {
  constructor(canvas, onView, onPoint) {
    Object.assign(this, { canvas, onView, onPoint, points: null, drag: null });
    canvas.addEventListener("pointerdown", (event) => this.press(event));
    window.addEventListener("pointermove", (event) => this.move(event));
    window.addEventListener("pointerup", (event) => this.release(event));
    window.addEventListener("pointercancel", () => { this.drag = null; this.draw(); });
    canvas.addEventListener("dblclick", () => this.showAll());
    canvas.addEventListener("wheel", (event) => {
      if (!this.points || !event.deltaY) return;
      event.preventDefault();
      this.zoom(event.deltaY > 0 ? 1.25 : 0.8, this.wavenumberAt(event));
    }, { passive: false });
    canvas.addEventListener("keydown", (event) => {
      const share = { ArrowLeft: -0.2, ArrowRight: 0.2 }[event.key];
      if (share) this.shift(share * (this.high - this.low));
    });
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  show(points) {
    this.points = points;
    if (points) this.showAll(); else this.draw();
  }

  showAll() { this.view(-Infinity, Infinity); }

  zoom(factor, centre = (this.low + this.high) / 2) {
    this.view(centre + (this.low - centre) * factor, centre + (this.high - centre) * factor);
  }

  shift(distance) { this.view(this.low + distance, this.high + distance); }

  view(low, high) {
    if (!this.points) return;
    const axis = this.points.wavenumber;
    const whole = axis.at(-1) - axis[0];
    if (low < high) {
      const span = Math.min(whole, Math.max(high - low, (4 * whole) / axis.length));
      this.low = Math.max(axis[0], Math.min(low, axis.at(-1) - span));
      this.high = this.low + span;
    }
    this.draw();
    this.onView(this.low, this.high);
  }

  press(event) {
    if (!this.points || event.button) return;
    const at = this.wavenumberAt(event);
    this.drag = { from: at, to: at, pixel: event.clientX, moving: event.shiftKey };
  }

  move(event) {
    if (!this.points) return;
    const at = this.wavenumberAt(event);
    if (this.drag?.moving) this.shift(this.drag.from - at);
    else if (this.drag) { this.drag.to = at; this.draw(); }
    else if (event.target === this.canvas) this.onPoint(this.points, this.nearest(at));
  }

  release(event) {
    const drag = this.drag;
    this.drag = null;
    if (!drag || drag.moving || Math.abs(event.clientX - drag.pixel) < 5) return this.draw();
    const at = this.wavenumberAt(event);
    this.view(Math.min(drag.from, at), Math.max(drag.from, at));
  }

  get width() { return this.canvas.clientWidth - MARGIN.left - MARGIN.right; }

  wavenumberAt(event) {
    const pixel = event.clientX - this.canvas.getBoundingClientRect().left - MARGIN.left;
    return this.low + Math.min(1, Math.max(0, pixel / this.width)) * (this.high - this.low);
  }

  nearest(wavenumber) {
    const axis = this.points.wavenumber;
    let [below, above] = [0, axis.length - 1];
    while (above - below > 1) {
      const middle = (below + above) >> 1;
      if (axis[middle] < wavenumber) below = middle; else above = middle;
    }
    return wavenumber - axis[below] < axis[above] - wavenumber ? below : above;
  }

  draw() {
    const { canvas, points, width } = this;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    if (!points || width <= 0) return;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
    const first = Math.max(0, this.nearest(this.low) - 1);
    const last = Math.min(points.wavenumber.length - 1, this.nearest(this.high) + 1);
    const [bottom, top] = this.intensityRange(first, last);
    const x = (value) => MARGIN.left + ((value - this.low) / (this.high - this.low)) * width;
    const y = (value) => MARGIN.top + ((top - value) / (top - bottom)) * height;

    pen.font = "13px system-ui, sans-serif";
    pen.textBaseline = "middle";
    const rule = (...box) => {
      pen.fillStyle = "#e6e9ec";
      pen.fillRect(...box);
      pen.fillStyle = "#1c2024";
    };
    pen.textAlign = "right";
    for (const [value, label] of ticks(bottom, top, 8)) {
      rule(MARGIN.left, y(value), width, 1);
      pen.fillText(label, MARGIN.left - 6, y(value));
    }
    pen.textAlign = "center";
    for (const [value, label] of ticks(this.low, this.high, Math.max(2, width / 80))) {
      rule(x(value), MARGIN.top, 1, height);
      pen.fillText(label, x(value), MARGIN.top + height + 13);
    }
    pen.fillText("Wavenumber (cm⁻¹)", MARGIN.left + width / 2, MARGIN.top + height + 33);
    pen.rotate(-Math.PI / 2);
    pen.fillText("Intensity", -MARGIN.top - height / 2, 9);
    pen.rotate(Math.PI / 2);
    pen.rect(MARGIN.left, MARGIN.top, width, height);
    pen.strokeStyle = "#9aa2ab";
    pen.stroke();
    pen.clip();

    this.drawUncertainty(pen, first, last, x, y);
    this.drawCurve(pen, first, last, x, y);
    if (this.drag && !this.drag.moving) {
      pen.fillStyle = "#0b4f8a22";
      pen.fillRect(x(this.drag.from), MARGIN.top, x(this.drag.to) - x(this.drag.from), height);
    }
  }

  intensityRange(first, last) {
    let [bottom, top] = [Infinity, -Infinity];
    for (const value of this.points.intensity.slice(first, last + 1)) {
      if (value === null) continue;
      bottom = Math.min(bottom, value);
      top = Math.max(top, value);
    }
    if (bottom > top) return [0, 1];
    const room = Math.max(0.06 * (top - bottom), 1e-3 * Math.abs(top)) || 1;
    return [bottom - room, top + room];
  }

  drawUncertainty(pen, first, last, x, y) {
    const { wavenumber, intensity, uncertainty } = this.points;
    const known = (index) => intensity[index] !== null && uncertainty[index] !== null;
    pen.fillStyle = "#c5daee";
    for (let index = first + 1; index <= last; index++) {
      if (!known(index - 1) || !known(index)) continue;
      const corners = [[index - 1, 1], [index, 1], [index, -1], [index - 1, -1]].map(
        ([at, side]) => [x(wavenumber[at]), y(intensity[at] + side * uncertainty[at])]);
      const [[left, top], [right], , [, bottom]] = corners;
      if (right - left < 1) { pen.fillRect(left, top, 1, bottom - top); continue; }
      pen.beginPath();
      for (const corner of corners) pen.lineTo(...corner);
      pen.fill();
    }
  }

  drawCurve(pen, first, last, x, y) {
    const { wavenumber, intensity, flag } = this.points;
    const paths = FLAGS.map(() => new Path2D());
    let previous = null;
    for (let index = first + 1; index <= last; index++) {
      if (intensity[index - 1] === null || intensity[index] === null) { previous = null; continue; }
      const path = paths[flag ? Math.max(flag[index - 1], flag[index]) : 0];
      if (path !== previous) path.moveTo(x(wavenumber[index - 1]), y(intensity[index - 1]));
      path.lineTo(x(wavenumber[index]), y(intensity[index]));
      previous = path;
    }
    pen.lineJoin = "round";
    paths.forEach((path, code) => {
      pen.strokeStyle = getComputedStyle(this.canvas).getPropertyValue(`--${FLAGS[code]}`);
      pen.lineWidth = code ? 2.2 : 1.2;
      pen.stroke(path);
    });
  }
}
