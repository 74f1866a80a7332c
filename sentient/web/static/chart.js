// The chart of force against time, with labelled time spans. It shows the live floor, one movement, or a whole file.

import { formatTitle } from "./format.js";
import { iconOf } from "./looks.js";
import { roundStep, Surface } from "./surface.js";
import { colourOf, theme } from "./theme.js";

// Sizes are in CSS pixels.
export const MARGIN = { left: 42, right: 8, top: 30, bottom: 20 };
const LANE_HEIGHT = 20; // A lane is a strip above the chart that holds the labels of spans.
const LANE_PITCH = LANE_HEIGHT + 2;
const ICON_SIZE = 13;
const TIME_TICK_SPACING = 70; // The smallest distance between the labels of the time axis.

const MIN_TOP_N = 100; // Keeps noise from filling the chart.
const HEADROOM = 1.05;

/** Convert an IDL `Trace` to a line, which is an array of [time, force] pairs. */
export const traceToLine = ({ start_s, rate_hz, force_n }) =>
  force_n.map((force, index) => [start_s + index / rate_hz, force]);

/** Return a movement's span. It extends to the end of the last phase, so a jump's span includes its flight. */
export function spanOf(movement, catalogue) {
  const { start_s: from, end_s, type } = movement;
  const to = Math.max(end_s, ...catalogue.phases(movement).map(({ value }) => value.end_s));
  return { from, to, type, name: formatTitle(type), movement };
}

/** Return the axis limits { from, to, top } that fit some lines, and their `lowest` force if it is below zero. */
export function extent(lines) {
  const bounds = { from: Infinity, to: -Infinity, top: MIN_TOP_N, lowest: 0 };
  for (const line of lines) {
    for (const [time, force] of line) {
      bounds.from = Math.min(bounds.from, time);
      bounds.to = Math.max(bounds.to, time);
      bounds.top = Math.max(bounds.top, force * HEADROOM);
      bounds.lowest = Math.min(bounds.lowest, force);
    }
  }
  return bounds;
}

/** A chart on a canvas, which redraws itself when its size or the theme changes. */
export class ForceChart {
  #view = null;

  /**
   * If `open` is given, it is called with the movement of a span that the user clicks. If `redraw` is given, the chart
   * calls it instead of drawing its last view again.
   */
  constructor(canvas, open, redraw = () => this.#view && this.show(this.#view)) {
    this.surface = new Surface(canvas, redraw);
    if (!open) return;
    canvas.addEventListener("click", (event) => {
      const span = this.#spanAt(event);
      if (span) open(span.movement);
    });
    canvas.addEventListener("pointermove", (event) => {
      canvas.style.cursor = this.#spanAt(event) ? "pointer" : "";
    });
  }

  /**
   * Draw the chart.
   *
   * @param {object} view
   * @param {number} view.from The time at the left edge, in seconds.
   * @param {number} view.to The time at the right edge.
   * @param {number} view.zero The time that the axis labels as 0.
   * @param {number} view.top The force at the top edge, in newtons.
   * @param {number} [view.bottom] The force at the bottom edge. The default is 0.
   * @param {number[][][]} view.lines The force curves.
   * @param {object[]} view.spans The time ranges to label, as `spanOf` returns them. Each may also have a `lane`.
   * @param {number[][][]} [view.context] Curves to draw faintly behind the others.
   * @param {string[]} [view.colours] The colour of each line, and of the lane with the same index.
   * @param {number} [view.lanes] The number of lanes. The default is one.
   */
  show(view) {
    this.#view = view;
    const context2d = this.surface.begin();
    if (!context2d || view.to <= view.from) return;
    this.#drawAxes(view);
    context2d.save();
    context2d.beginPath();
    context2d.rect(MARGIN.left, 0, this.#width, this.surface.height);
    context2d.clip();
    for (let lane = 0; lane < this.#laneCount; lane++) {
      const spans = this.#spansInLane(lane).sort((a, b) => a.from - b.from);
      for (const [index, span] of spans.entries()) this.#drawSpan(span, spans[index + 1], lane * LANE_PITCH);
    }
    for (const line of view.context ?? []) this.#drawLine(line, theme.muted);
    for (const [index, line] of view.lines.entries()) this.#drawLine(line, view.colours?.[index] ?? theme.text);
    context2d.restore();
    for (let lane = 0; this.#laneCount > 1 && lane < this.#laneCount; lane++) {
      this.surface.dot(MARGIN.left / 2, lane * LANE_PITCH + LANE_HEIGHT / 2, 4.5, view.colours[lane]);
    }
  }

  get #laneCount() {
    return this.#view.lanes || 1;
  }

  #spansInLane(lane) {
    return this.#view.spans.filter((span) => (span.lane ?? 0) === lane);
  }

  get #width() {
    return this.surface.width - MARGIN.left - MARGIN.right;
  }

  #x(time) {
    return MARGIN.left + ((time - this.#view.from) / (this.#view.to - this.#view.from)) * this.#width;
  }

  #y(force) {
    const { top, bottom = 0 } = this.#view;
    const edge = this.surface.height - MARGIN.bottom;
    const height = edge - MARGIN.top - (this.#laneCount - 1) * LANE_PITCH;
    return edge - (Math.max(force - bottom, 0) / (top - bottom)) * height;
  }

  #spanAt({ offsetX: x, offsetY: y }) {
    const spans = this.#view ? this.#spansInLane(this.#laneCount > 1 ? Math.floor(y / LANE_PITCH) : 0) : [];
    return spans.findLast((span) => !span.early && this.#x(span.from) <= x && x <= this.#x(span.to));
  }

  #drawAxes({ from, to, top, bottom = 0, zero }) {
    const { surface } = this;
    const stepN = roundStep((top - bottom) / (this.#laneCount > 1 ? 3 : 5));
    for (let force = Math.ceil(bottom / stepN) * stepN; force <= top; force += stepN) {
      surface.gridLine(force, MARGIN.left, this.#y(force), this.#width);
    }
    const step = roundStep(((to - from) * TIME_TICK_SPACING) / this.#width);
    for (let tick = Math.ceil((from - zero) / step - 1e-6); tick * step <= to - zero + 1e-6; tick++) {
      const x = this.#x(zero + tick * step);
      const text = `${Number((tick * step).toFixed(3))} s`.replace("-", "−");
      surface.text(text, x, surface.height - 6, { align: x > surface.width - 24 ? "right" : "center" });
    }
  }

  /** Draw a span's label in its lane. Steps overlap, so a label is cut off where the next span begins. */
  #drawSpan({ from, to, type, name, early, movement }, next, top) {
    const { surface } = this;
    const [left, right] = [Math.max(this.#x(from), MARGIN.left), Math.min(this.#x(to), MARGIN.left + this.#width)];
    if (right < left) return;
    const colour = colourOf(type);
    const maxWidth = (next ? this.#x(next.from) : Infinity) - left - 1;
    const width = Math.min(Math.max(right - left - 1, early ? LANE_HEIGHT : 2), maxWidth);
    if (!early && type !== "static" && this.#laneCount === 1) {
      surface.box(left, LANE_PITCH, Math.max(right - left - 1, 1), this.#y(0) - LANE_PITCH, 0, colour, 0.08);
    }
    if (width <= 0) return;
    const middle = [left + width / 2, top + LANE_HEIGHT / 2];
    surface.box(left, top, width, LANE_HEIGHT, 5, colour, early ? 0.1 : 0.2);
    const nameFits = surface.text(name, ...middle, { colour, weight: 600, maxWidth: width - 4 });
    if (!nameFits && movement && width >= ICON_SIZE) surface.icon(iconOf(type), ...middle, ICON_SIZE, colour);
  }

  #drawLine(line, colour) {
    if (!line.length) return;
    const points = line.map(([time, force]) => [this.#x(time), this.#y(force)]);
    const baseline = this.#y(0);
    this.surface.shape([[points[0][0], baseline], ...points, [points.at(-1)[0], baseline]], colour, 0.035);
    this.surface.line(points, colour, 1.5, 0.9);
  }
}
