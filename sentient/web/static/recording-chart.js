// The chart of a whole recording, with the total force and each plate's own. The page holds every sample, and draws
// those in the visible time, so zooming in shows more detail.

import { extent, ForceChart, MARGIN, spanOf } from "./chart.js";
import { $, element, legendItem, setText } from "./dom.js";
import { MIN_UNIX_TIME_S } from "./format.js";
import { trackColour, trackCssColour } from "./theme.js";
import { TimeZoom } from "./zoom.js";

// Both were chosen by judgement.
const MIN_SPAN_S = 0.02;
const NOISE_N = 50; // The force axis goes below zero only for a force that is more negative than this.

/** A zoomable chart in a `figure`, with a legend that hides and shows each curve. */
export class RecordingChart {
  #curves = [];
  #spans = [];
  #zeroS = 0;

  /** `open` is called with a movement that is clicked. */
  constructor(figure, catalogue, open) {
    const canvas = $("canvas", figure);
    const draw = () => this.#draw();
    Object.assign(this, { figure, catalogue, chart: new ForceChart(canvas, open, draw) });
    this.zoom = new TimeZoom(canvas, MARGIN, MIN_SPAN_S, draw);
    $("figcaption", figure).append(this.zoom.controls);
  }

  /** Draw the reply of /api/analyse, or hide the chart if the reply has no force. */
  show({ traces, plates, movements }) {
    const curves = [{ name: "Total", traces }, ...plates].map((curve, slot) => this.#toCurve(curve, slot));
    this.#curves = curves.filter((curve) => curve.traces.length);
    this.#spans = movements.map((movement) => spanOf(movement, this.catalogue));
    if (traces.length && plates.length === 1) curves[1].box.checked = false; // It would only repeat the total.
    const item = ({ name, slot, box }) => legendItem(trackCssColour(slot), name, box);
    $(".legend", this.figure).replaceChildren(...this.#curves.map(item));
    const all = this.#curves.flatMap((curve) => curve.traces);
    this.figure.hidden = !all.length;
    if (!all.length) return;
    const first = Math.min(...all.map((trace) => trace.start_s));
    this.#zeroS = first < MIN_UNIX_TIME_S ? 0 : first;
    this.zoom.setLimits(first, Math.max(...all.map((trace) => trace.start_s + trace.force_n.length / trace.rate_hz)));
    this.#draw();
  }

  /** Release the chart, which must not be used again. */
  close() {
    this.chart.surface.close();
  }

  #toCurve({ name, traces }, slot) {
    const box = element("input", { type: "checkbox", checked: true, onchange: () => this.#draw() });
    return {
      name,
      slot,
      box,
      traces: traces.map((trace) => ({ ...trace, force_n: Float32Array.from(trace.force_n) })),
    };
  }

  #draw() {
    const { from, to } = this.zoom;
    const [lines, colours] = [[], []];
    for (const { traces, slot } of this.#curves.filter(({ box }) => box.checked)) {
      for (const trace of traces) {
        lines.push(visiblePoints(trace, from, to, this.chart.surface.width));
        colours.push(trackColour(slot));
      }
    }
    const { top, lowest } = extent(lines);
    const bottom = lowest < -NOISE_N ? lowest : 0;
    this.chart.show({ from, to, top, bottom, zero: this.#zeroS, lines, colours, spans: this.#spans });
    setText($(".range", this.figure), [from, to].map((time) => `${(time - this.#zeroS).toFixed(3)} s`).join(" to "));
  }
}

/** Return a trace's [time, force] pairs between two times. Of the samples in one pixel, only the extremes are kept. */
function visiblePoints({ start_s, rate_hz, force_n }, from, to, pixels) {
  const perPixel = Math.max(Math.floor(((to - from) * rate_hz) / pixels), 1);
  const first = Math.max(Math.floor(((from - start_s) * rate_hz) / perPixel) * perPixel, 0);
  const stop = Math.min(Math.ceil((to - start_s) * rate_hz) + 1, force_n.length);
  const points = [];
  for (let begin = first; begin < stop; begin += perPixel) {
    let [low, high] = [begin, begin];
    for (let index = begin + 1, end = Math.min(begin + perPixel, stop); index < end; index++) {
      if (force_n[index] < force_n[low]) low = index;
      else if (force_n[index] > force_n[high]) high = index;
    }
    for (const index of new Set([Math.min(low, high), Math.max(low, high)])) {
      points.push([start_s + index / rate_hz, force_n[index]]);
    }
  }
  return points;
}
