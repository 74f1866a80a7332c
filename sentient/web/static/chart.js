// Force against time, with spans marked on it: live, of one movement, or of a whole file.

import { title } from "./format.js";
import { glyphOf } from "./looks.js";
import { Surface, roundStep } from "./surface.js";
import { colourOf, theme } from "./theme.js";

const MARGIN = { left: 38, right: 8, top: 30, bottom: 20 };
const LANE = 20; // The height of the strip that names the spans.
const GLYPH = 13;

/** A Trace of the IDL as a line: [time, force] pairs. */
export const samples = ({ start_s, rate_hz, force_n }) => force_n.map((force, at) => [start_s + at / rate_hz, force]);

/** A movement's span reaches to the end of its last phase, which takes in a jump's flight. */
export function spanOf(movement, catalogue) {
  const { start_s: from, end_s, type } = movement;
  const to = Math.max(end_s, ...catalogue.phases(movement).map(({ value }) => value.end_s));
  return { from, to, type, name: title(type), movement };
}

/** The times and the greatest force that some lines reach. */
export function extent(lines) {
  const reach = { from: Infinity, to: -Infinity, top: 100 };
  for (const line of lines) {
    for (const [time, force] of line) {
      reach.from = Math.min(reach.from, time);
      reach.to = Math.max(reach.to, time);
      reach.top = Math.max(reach.top, force * 1.05);
    }
  }
  return reach;
}

export class Chart {
  #view = null;

  /** `open` is called with the movement of a span that is clicked. */
  constructor(canvas, open) {
    this.surface = new Surface(canvas, () => this.#view && this.show(this.#view));
    if (!open) return;
    canvas.addEventListener("click", (event) => this.#under(event) && open(this.#under(event).movement));
    canvas.addEventListener("pointermove", (event) => (canvas.style.cursor = this.#under(event) ? "pointer" : ""));
  }

  /**
   * The view reaches `from` and `to` in time and `top` in force, and its time axis counts from `zero`.
   * It has `spans` and `lines`, and perhaps fainter lines as `context`.
   * With `lanes`, the first so many lines each have a strip for the spans of that `lane`, marked in their `colours`.
   */
  show(view) {
    this.#view = view;
    const pen = this.surface.begin();
    if (!pen || view.to <= view.from) return;
    this.#axes(view);
    pen.save();
    pen.beginPath();
    pen.rect(MARGIN.left, 0, this.#width, this.surface.height);
    pen.clip();
    for (let lane = 0; lane < this.#lanes; lane++) {
      const spans = this.#spans(lane).sort((one, other) => one.from - other.from);
      spans.forEach((span, at) => this.#span(span, spans[at + 1], lane * (LANE + 2)));
    }
    view.context?.forEach((line) => this.#line(line, theme.muted));
    view.lines.forEach((line, at) => this.#line(line, view.colours?.[at] ?? theme.text));
    pen.restore();
    for (let lane = 0; this.#lanes > 1 && lane < this.#lanes; lane++) {
      this.surface.dot(MARGIN.left / 2, lane * (LANE + 2) + LANE / 2, 4.5, view.colours[lane]);
    }
  }

  get #lanes() {
    return this.#view.lanes || 1;
  }

  #spans(lane) {
    return this.#view.spans.filter((span) => (span.lane ?? 0) === lane);
  }

  get #width() {
    return this.surface.width - MARGIN.left - MARGIN.right;
  }

  #x(time) {
    return MARGIN.left + ((time - this.#view.from) / (this.#view.to - this.#view.from)) * this.#width;
  }

  #y(force) {
    const bottom = this.surface.height - MARGIN.bottom;
    return bottom - (Math.max(force, 0) / this.#view.top) * (bottom - MARGIN.top - (this.#lanes - 1) * (LANE + 2));
  }

  #under({ offsetX: x, offsetY: y }) {
    const spans = this.#view ? this.#spans(this.#lanes > 1 ? Math.floor(y / (LANE + 2)) : 0) : [];
    return spans.findLast((span) => !span.early && this.#x(span.from) <= x && x <= this.#x(span.to));
  }

  #axes({ from, to, top, zero }) {
    const { surface } = this;
    for (let force = 0; force <= top; force += roundStep(top / (this.#lanes > 1 ? 3 : 5))) {
      const y = Math.round(this.#y(force));
      surface.box(MARGIN.left, y, this.#width, 1, 0, theme.line, force ? 0.6 : 1);
      surface.text(String(force), MARGIN.left - 7, y, { align: "right" });
    }
    const step = roundStep(((to - from) * 70) / this.#width);
    for (let mark = Math.ceil((from - zero) / step - 1e-6); mark * step <= to - zero + 1e-6; mark++) {
      const x = this.#x(zero + mark * step);
      const text = `${Number((mark * step).toFixed(3))} s`.replace("-", "−");
      surface.text(text, x, surface.height - 6, { align: x > surface.width - 24 ? "right" : "center" });
    }
  }

  /** A span's name ends where the next one's begins, since steps overlap. */
  #span({ from, to, type, name, early, movement }, next, top) {
    const { surface } = this;
    const [left, right] = [Math.max(this.#x(from), MARGIN.left), Math.min(this.#x(to), MARGIN.left + this.#width)];
    if (right < left) return;
    const colour = colourOf(type);
    const room = (next ? this.#x(next.from) : Infinity) - left - 1;
    const width = Math.min(Math.max(right - left - 1, early ? LANE : 2), room);
    if (!early && type !== "static" && this.#lanes === 1) {
      surface.box(left, LANE + 2, Math.max(right - left - 1, 1), this.#y(0) - LANE - 2, 0, colour, 0.08);
    }
    if (width <= 0) return;
    const middle = [left + width / 2, top + LANE / 2];
    surface.box(left, top, width, LANE, 5, colour, early ? 0.1 : 0.2);
    const named = surface.text(name, ...middle, { colour, weight: 600, room: width - 4 });
    if (!named && movement && width >= GLYPH) surface.glyph(glyphOf(type), ...middle, GLYPH, colour);
  }

  #line(line, colour) {
    if (!line.length) return;
    const points = line.map(([time, force]) => [this.#x(time), this.#y(force)]);
    const floor = this.#y(0);
    this.surface.shape([[points[0][0], floor], ...points, [points.at(-1)[0], floor]], colour, 0.035);
    this.surface.line(points, colour, 1.5, 0.9);
  }
}
