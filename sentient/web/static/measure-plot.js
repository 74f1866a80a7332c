// The History view's plot of one measure against time, with a dot for each movement.

import { MARGIN as CHART_MARGIN } from "./chart.js";
import { $, legendItem, setText } from "./dom.js";
import { displayScale, formatCount, formatTime, formatValue, nameOf } from "./format.js";
import { roundStep, Surface } from "./surface.js";
import { theme, trackColour, trackCssColour } from "./theme.js";
import { timeTicks } from "./time-ticks.js";
import { TimeZoom } from "./zoom.js";

// These were chosen by judgement. Sizes are in CSS pixels.
const MARGIN = { ...CHART_MARGIN, left: 52, top: 10 };
const TIME_TICK_SPACING = 95;
const PICK_RADIUS = 14; // A pointer that is this near a dot points at it.
const PADDING_SHARE = 0.04; // Each axis extends this much beyond its values.
const MIN_SPAN_S = 5;
const MAX_COLOURS = 8; // The least frequent groups beyond this share one colour.

/** A zoomable scatter plot in a `figure`, whose `select` chooses the measure. Each type and person has a colour. */
export class MeasurePlot {
  #columns = [];
  #movements = [];
  #chosen = null; // The heading of the measure that the user chose.
  #column = null;
  #points = [];
  #drawn = [];

  /** `open` is called with the movement of a dot that is clicked. */
  constructor(figure, open) {
    const canvas = $("canvas", figure);
    const draw = () => this.#draw();
    Object.assign(this, { figure, select: $("select", figure), surface: new Surface(canvas, draw) });
    this.zoom = new TimeZoom(canvas, MARGIN, MIN_SPAN_S, draw);
    $("figcaption", figure).append(this.zoom.controls);
    this.select.addEventListener("change", () => {
      this.#chosen = this.select.value;
      this.show(this.#columns, this.#movements);
    });
    canvas.addEventListener("click", (event) => {
      const point = this.#pointAt(event);
      if (point) open(point.movement);
    });
    canvas.addEventListener("pointermove", (event) => {
      const point = this.#pointAt(event);
      canvas.style.cursor = point ? "pointer" : "";
      canvas.title = point ? this.#describe(point) : "";
    });
  }

  /** Plot these movements. Each of the table's numeric columns that has a value can be chosen. */
  show(columns, movements) {
    [this.#columns, this.#movements] = [columns, movements];
    const hasNumber = ({ value }, movement) => typeof value(movement) === "number";
    const choices = columns.filter((column) => column.numeric && movements.some((m) => hasNumber(column, m)));
    const column = choices.find(({ heading }) => heading === this.#chosen) ?? choices[0];
    this.#column = column;
    this.figure.hidden = !column;
    $(".legend", this.figure).replaceChildren();
    if (!column) return;
    this.select.replaceChildren(...choices.map(({ heading }) => new Option(heading, heading)));
    this.select.value = column.heading;
    const plotted = movements.filter((movement) => hasNumber(column, movement));
    const slotOf = this.#showLegend(plotted);
    this.#points = plotted.map((movement) => ({ movement, value: column.value(movement), slot: slotOf(movement) }));
    this.zoom.setLimits(
      ...paddedRange(
        plotted.map(({ start_s }) => start_s),
        MIN_SPAN_S,
      ),
    );
    this.#draw();
  }

  /** Group the movements by type and person. Return a function that gives the slot of a movement's colour. */
  #showLegend(movements) {
    const groupOf = (movement) => [nameOf(movement), movement.person].filter(Boolean).join(" · ");
    const counts = new Map();
    for (const group of movements.map(groupOf)) counts.set(group, (counts.get(group) ?? 0) + 1);
    const groups = [...counts.keys()]
      .sort((a, b) => counts.get(b) - counts.get(a))
      .slice(0, MAX_COLOURS)
      .sort();
    const item = (name, slot) => legendItem(trackCssColour(slot), name);
    const others = counts.size > groups.length ? [item("Others", 0)] : [];
    $(".legend", this.figure).append(...groups.map((name, index) => item(name, index + 1)), ...others);
    return (movement) => groups.indexOf(groupOf(movement)) + 1;
  }

  #draw() {
    const { surface } = this;
    const { from, to } = this.zoom;
    if (!surface.begin() || !this.#column) return;
    const [width, height] = [surface.width - MARGIN.left - MARGIN.right, surface.height - MARGIN.top - MARGIN.bottom];
    const x = (timeS) => MARGIN.left + ((timeS - from) / (to - from)) * width;
    for (const [timeS, text] of timeTicks(from, to, width / TIME_TICK_SPACING)) {
      surface.box(Math.round(x(timeS)), MARGIN.top, 1, height, 0, theme.line, 0.6);
      surface.text(text, x(timeS), surface.height - 6, { maxWidth: 2 * (surface.width - x(timeS)) });
    }
    const visible = this.#points.filter(({ movement }) => from <= movement.start_s && movement.start_s <= to);
    setText($(".range", this.figure), formatCount(visible.length, "value"));
    this.#drawn = [];
    if (!visible.length) return;

    const scale = displayScale(this.#column.name);
    const values = visible.map(({ value }) => value * scale);
    const [low, high] = paddedRange(values, Math.abs(values[0]) * PADDING_SHARE || 1e-3);
    const y = (value) => MARGIN.top + ((high - value) / (high - low)) * height;
    const step = roundStep((high - low) / 6);
    for (let tick = Math.ceil(low / step); tick * step <= high; tick++) {
      surface.gridLine(Number((tick * step).toPrecision(6)), MARGIN.left, y(tick * step), width);
    }
    const radius = Math.max(4 - Math.log10(visible.length) / 2, 1.5);
    this.#drawn = visible.map((point, index) => ({ ...point, x: x(point.movement.start_s), y: y(values[index]) }));
    for (const dot of this.#drawn) surface.dot(dot.x, dot.y, radius, trackColour(dot.slot), 0.75);
  }

  #pointAt({ offsetX, offsetY }) {
    const distance = ({ x, y }) => Math.hypot(x - offsetX, y - offsetY);
    return this.#drawn.filter((dot) => distance(dot) <= PICK_RADIUS).sort((a, b) => distance(a) - distance(b))[0];
  }

  #describe({ movement, value }) {
    const parts = [nameOf(movement), movement.person, formatTime(movement.start_s, true)];
    return [...parts, formatValue(this.#column.name, value)].filter(Boolean).join(" · ");
  }
}

/** Return the [low, high] of an axis that holds all the values, and is at least `minSpan` long. */
function paddedRange(values, minSpan) {
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  const padding = Math.max((high - low) * PADDING_SHARE, (minSpan - (high - low)) / 2);
  return [low - padding, high + padding];
}
