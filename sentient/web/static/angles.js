// A leg's hip and knee angles through a walk.

import { Surface, roundStep } from "./surface.js";
import { theme } from "./theme.js";

const MARGIN = { left: 38, right: 8, top: 24, bottom: 20 };
const DEGREES = 180 / Math.PI;

export class Angles {
  #shown = null;

  constructor(canvas) {
    this.surface = new Surface(canvas, () => this.#shown && this.show(this.#shown));
  }

  show(angles) {
    this.#shown = angles;
    const { surface } = this;
    if (!surface.begin()) return;
    const { rate_hz, hip_rad, knee_rad } = angles;
    const all = [...hip_rad, ...knee_rad].map((angle) => angle * DEGREES);
    const [low, high] = [Math.min, Math.max].map((pick, at) => all.reduce((a, b) => pick(a, b), at * 10));
    const [width, height] = [surface.width - MARGIN.left - MARGIN.right, surface.height - MARGIN.top - MARGIN.bottom];
    const lengthS = (hip_rad.length - 1) / rate_hz;
    const x = (elapsedS) => MARGIN.left + (elapsedS / lengthS) * width;
    const y = (degrees) => MARGIN.top + ((high - degrees) / (high - low)) * height;

    const step = roundStep((high - low) / 5);
    for (let mark = Math.ceil(low / step); mark * step <= high; mark++) {
      surface.box(MARGIN.left, Math.round(y(mark * step)), width, 1, 0, theme.line, mark ? 0.6 : 1);
      surface.text(String(mark * step).replace("-", "−"), MARGIN.left - 7, y(mark * step), { align: "right" });
    }
    const stepS = roundStep((lengthS * 70) / width);
    for (let mark = 0; x(mark * stepS) < surface.width - 24; mark++) {
      surface.text(`${Number((mark * stepS).toFixed(3))} s`, x(mark * stepS), surface.height - 6);
    }
    [
      ["Hip", hip_rad, theme.accent],
      ["Knee", knee_rad, theme.star],
    ].forEach(([name, series, colour], at) => {
      const points = series.map((angle, row) => [x(row / rate_hz), y(angle * DEGREES)]);
      surface.line(points, colour, 1.5, 0.9);
      surface.text(name, MARGIN.left + 40 * at, 8, { align: "left", colour, weight: 600 });
    });
  }
}
