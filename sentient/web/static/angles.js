// The chart of a leg's hip and knee angles during a walk.

import { roundStep, Surface } from "./surface.js";
import { theme } from "./theme.js";

const MARGIN = { left: 38, right: 8, top: 24, bottom: 20 }; // In CSS pixels.
const TIME_TICK_SPACING = 70; // The smallest distance between the labels of the time axis, in CSS pixels.
const DEGREES_PER_RADIAN = 180 / Math.PI;

/** A line chart of hip and knee flexion against time. */
export class AngleChart {
  #angles = null;

  constructor(canvas) {
    this.surface = new Surface(canvas, () => this.#angles && this.show(this.#angles));
  }

  /** Draw the `angles` attribute of a walk. */
  show(angles) {
    this.#angles = angles;
    const { surface } = this;
    if (!surface.begin()) return;
    const { rate_hz, hip_rad, knee_rad } = angles;
    const allDegrees = [...hip_rad, ...knee_rad].map((angle) => angle * DEGREES_PER_RADIAN);
    // The axis always includes 0° to 10°, so that its range is never empty.
    const low = allDegrees.reduce((a, b) => Math.min(a, b), 0);
    const high = allDegrees.reduce((a, b) => Math.max(a, b), 10);
    const [width, height] = [surface.width - MARGIN.left - MARGIN.right, surface.height - MARGIN.top - MARGIN.bottom];
    const lengthS = (hip_rad.length - 1) / rate_hz;
    const x = (elapsedS) => MARGIN.left + (elapsedS / lengthS) * width;
    const y = (degrees) => MARGIN.top + ((high - degrees) / (high - low)) * height;

    const step = roundStep((high - low) / 5);
    for (let tick = Math.ceil(low / step); tick * step <= high; tick++) {
      surface.gridLine(tick * step, MARGIN.left, y(tick * step), width);
    }
    const stepS = roundStep((lengthS * TIME_TICK_SPACING) / width);
    for (let tick = 0; x(tick * stepS) < surface.width - 24; tick++) {
      surface.text(`${Number((tick * stepS).toFixed(3))} s`, x(tick * stepS), surface.height - 6);
    }
    const curves = [
      ["Hip", hip_rad, theme.accent],
      ["Knee", knee_rad, theme.star],
    ];
    curves.forEach(([name, series, colour], index) => {
      const points = series.map((angle, row) => [x(row / rate_hz), y(angle * DEGREES_PER_RADIAN)]);
      surface.line(points, colour, 1.5, 0.9);
      surface.text(name, MARGIN.left + 40 * index, 8, { align: "left", colour, weight: 600 });
    });
  }
}
