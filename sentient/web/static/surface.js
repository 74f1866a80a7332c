// Drawing on a canvas. Coordinates are in CSS pixels, and the result is sharp at any pixel density.

import { theme } from "./theme.js";

/** A canvas with simple drawing methods, which follows the size of its element. */
export class Surface {
  width = 0;
  height = 0;
  #redraw;

  /** `redraw` is called when the size or the theme changes. */
  constructor(canvas, redraw = () => {}) {
    this.canvas = canvas;
    this.context2d = canvas.getContext("2d");
    this.#redraw = redraw;
    theme.addEventListener("change", redraw);
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
      this.#redraw();
    }).observe(canvas);
  }

  /** Stop following the theme, so that a canvas that has left the page can be freed. */
  close() {
    theme.removeEventListener("change", this.#redraw);
  }

  /** Clear the canvas and return its context, or return null if the canvas is not visible. */
  begin() {
    const { canvas, context2d } = this;
    if (!this.width) return null;
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    context2d.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context2d.clearRect(0, 0, this.width, this.height);
    return Object.assign(context2d, { lineJoin: "round", lineCap: "round", textBaseline: "middle" });
  }

  /** Fill a rectangle with rounded corners. */
  box(x, y, width, height, radius, colour, alpha = 1) {
    this.#fill(colour, alpha, () => this.context2d.roundRect(x, y, width, height, radius));
  }

  /** Fill a circle. */
  dot(x, y, radius, colour, alpha = 1) {
    this.#fill(colour, alpha, () => this.context2d.arc(x, y, radius, 0, 2 * Math.PI));
  }

  /** Fill a polygon whose corners are [x, y] pairs. */
  shape(points, colour, alpha = 1) {
    this.#fill(colour, alpha, () => this.#addLines(points));
  }

  /** Draw a line through [x, y] pairs. */
  line(points, colour, lineWidth = 1, alpha = 1) {
    Object.assign(this.context2d, { strokeStyle: colour, lineWidth, globalAlpha: alpha }).beginPath();
    this.#addLines(points);
    this.context2d.stroke();
  }

  /** Draw an SVG path from a 20 × 20 box, scaled to `size` and centred on a point. */
  icon(path, x, y, size, colour) {
    const scaled = new Path2D();
    scaled.addPath(new Path2D(path), new DOMMatrix([size / 20, 0, 0, size / 20, x - size / 2, y - size / 2]));
    Object.assign(this.context2d, { strokeStyle: colour, lineWidth: 1.3, globalAlpha: 1 }).stroke(scaled);
  }

  /** Draw a text unless it is wider than `maxWidth`, and return whether it was drawn. */
  text(text, x, y, { colour = theme.muted, align = "center", weight = 400, maxWidth = Infinity } = {}) {
    const font = `${weight} 11px ${theme.font}`;
    Object.assign(this.context2d, { fillStyle: colour, textAlign: align, font, globalAlpha: 1 });
    const fits = this.context2d.measureText(text).width <= maxWidth;
    if (fits) this.context2d.fillText(text, x, y);
    return fits;
  }

  /** Draw a horizontal line of a chart's grid, with its value to the left of it. The line of zero is stronger. */
  gridLine(value, left, y, width) {
    this.box(left, Math.round(y), width, 1, 0, theme.line, value ? 0.6 : 1);
    this.text(String(value).replace("-", "−"), left - 7, y, { align: "right" });
  }

  #addLines(points) {
    for (const [x, y] of points) this.context2d.lineTo(x, y);
  }

  #fill(colour, alpha, addPath) {
    Object.assign(this.context2d, { fillStyle: colour, globalAlpha: alpha }).beginPath();
    addPath();
    this.context2d.fill();
  }
}

/** Return a round step for an axis: the smallest 1, 2 or 5 times a power of ten that is at least `minimum`. */
export function roundStep(minimum) {
  const power = 10 ** Math.floor(Math.log10(minimum));
  return [1, 2, 5, 10].find((factor) => factor * power >= minimum) * power;
}
