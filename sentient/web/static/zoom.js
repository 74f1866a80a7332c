// Zooming and panning of a chart's time axis, by wheel, drag, pinch, keyboard and buttons.

import { element } from "./dom.js";

// These were chosen by judgement.
const STEP = 2; // A key or a button zooms by this factor.
const PAN_SHARE = 0.25; // An arrow key moves by this share of the visible time.
const WHEEL_PIXELS_PER_STEP = 240;
const WHEEL_LINE_PIXELS = 40; // Firefox may measure the wheel in lines.
const DRAG_PIXELS = 4; // A pointer that moves further than this is dragging, and does not click.

const HELP = "Scroll or pinch to zoom, and drag to move. The keys are + and −, the arrows, and Home.";

/** The visible part of a time axis, from `from` to `to`. `controls` is an element with its buttons. */
export class TimeZoom {
  from = 0;
  to = 1;
  #limits = [0, 1];
  #pointers = new Map();
  #dragged = 0; // How far the pointers have moved since the first went down.

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {{left: number, right: number}} margin The space beside the time axis, in CSS pixels.
   * @param {number} minSpanS The shortest time that may fill the axis.
   * @param {Function} onChange Called after the user has zoomed or panned.
   */
  constructor(canvas, margin, minSpanS, onChange) {
    Object.assign(this, { canvas, margin, minSpanS, onChange });
    const button = (text, ariaLabel, onclick) => element("button", { type: "button", ariaLabel, onclick }, text);
    this.controls = element(
      "div",
      { className: "zoom", title: HELP },
      button("−", "Zoom out", () => this.#zoom(1 / STEP)),
      button("+", "Zoom in", () => this.#zoom(STEP)),
      button("All", "Show all", () => this.#set(...this.#limits)),
    );
    Object.assign(canvas, { tabIndex: 0, ariaDescription: HELP }).classList.add("zoomable");
    canvas.addEventListener("keydown", (event) => this.#onKey(event));
    canvas.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => this.#onPointerDown(event));
    canvas.addEventListener("pointermove", (event) => this.#onPointerMove(event));
    canvas.addEventListener("lostpointercapture", ({ pointerId }) => this.#pointers.delete(pointerId));
    canvas.addEventListener("click", (event) => this.#dragged > DRAG_PIXELS && event.stopImmediatePropagation(), true);
  }

  /** Set the times that there are to show. The axis shows them all, unless it is zoomed to a part that remains. */
  setLimits(first, last) {
    const stays = this.#isZoomed && first <= this.from && this.to <= last;
    this.#limits = [first, last];
    if (!stays) [this.from, this.to] = this.#limits;
  }

  get #span() {
    return this.to - this.from;
  }

  get #isZoomed() {
    return this.from > this.#limits[0] || this.to < this.#limits[1];
  }

  get #width() {
    return this.canvas.clientWidth - this.margin.left - this.margin.right;
  }

  /** Return how far along the axis a point of the window lies, from 0 to 1. */
  #shareAt(clientX) {
    const share = (clientX - this.canvas.getBoundingClientRect().left - this.margin.left) / this.#width;
    return Math.min(Math.max(share, 0), 1);
  }

  #set(from, to) {
    const [first, last] = this.#limits;
    const span = to - from;
    const start = Math.min(Math.max(from, first), last - span);
    [this.from, this.to] = span >= last - first ? this.#limits : [start, start + span];
    this.onChange();
  }

  /** Magnify by a factor, and keep the time that lies at this share of the axis in its place. */
  #zoom(factor, share = 0.5) {
    const span = Math.max(this.#span / factor, this.minSpanS);
    const from = this.from + share * (this.#span - span);
    this.#set(from, from + span);
  }

  #pan(share) {
    if (this.#isZoomed) this.#set(this.from + share * this.#span, this.to + share * this.#span);
  }

  #onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return; // These are the browser's own shortcuts.
    if (["+", "="].includes(event.key)) this.#zoom(STEP);
    else if (event.key === "-") this.#zoom(1 / STEP);
    else if (event.key === "ArrowLeft") this.#pan(-PAN_SHARE);
    else if (event.key === "ArrowRight") this.#pan(PAN_SHARE);
    else if (event.key === "Home") this.#set(...this.#limits);
    else return;
    event.preventDefault();
  }

  #onWheel(event) {
    const [x, y] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? WHEEL_LINE_PIXELS : 1));
    // The page scrolls instead if it is already scrolling, or if there is nothing more to zoom out to.
    if (!event.cancelable || (y >= 0 && !this.#isZoomed && !event.ctrlKey)) return;
    event.preventDefault();
    if (Math.abs(x) > Math.abs(y)) this.#pan(x / this.#width);
    else this.#zoom(STEP ** (-y / WHEEL_PIXELS_PER_STEP), this.#shareAt(event.clientX));
  }

  #onPointerDown(event) {
    if (event.button) return;
    if (!this.#pointers.size) this.#dragged = 0;
    this.#pointers.set(event.pointerId, event);
    this.canvas.setPointerCapture(event.pointerId);
  }

  #onPointerMove(event) {
    const before = this.#pointers.get(event.pointerId);
    if (!before) return;
    this.#pointers.set(event.pointerId, event);
    this.#dragged += Math.abs(event.clientX - before.clientX);
    const other = [...this.#pointers.values()].find((pointer) => pointer !== event);
    const distance = ({ clientX, clientY }) => Math.hypot(clientX - other.clientX, clientY - other.clientY) || 1;
    if (other) this.#zoom(distance(event) / distance(before), this.#shareAt(other.clientX));
    else this.#pan((before.clientX - event.clientX) / this.#width);
  }
}
