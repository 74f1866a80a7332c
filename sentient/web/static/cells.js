// The Cells view, for someone who is building a floor. It shows each load cell's reading, state and calibration on a
// plan and in a table. It asks the site for them only while it is visible.

import { get } from "./api.js";
import { placeCells } from "./cell-places.js";
import { $, element, setText, showMessage } from "./dom.js";
import { formatCount, formatTitle } from "./format.js";
import { cellText, Table } from "./table.js";

// Both were chosen by judgement.
const POLL_INTERVAL_MS = 250;
const FULL_LOAD_N = 400; // A cell with half an adult's weight on it has the full colour.

const FAULTS = {
  dead: "gives no values. Check its wiring.",
  stuck: "keeps one value while others change. Check its wiring, and that it is not overloaded.",
  saturated: "is at its limit, so forces are clipped. Use a lighter load or a wider range.",
};
const CALIBRATIONS = {
  uncalibrated: "lacks a zero and a gain. Unless it reports newtons, run sentient calibrate --mass KG.",
  no_gain: "lacks a gain. Unless it reports newtons, run sentient calibrate --mass KG.",
  no_zero: "lacks a zero. Run sentient calibrate on the empty floor.",
};

/** Format a sensor's value, which may be a count of millions or a few millivolts. */
const formatRaw = (value) => String(Number(Math.abs(value) < 1000 ? value.toPrecision(4) : value.toFixed(0)));
const formatForce = (forceN) => (Math.round(forceN * 10) / 10 || 0).toFixed(1);

const number = (heading, name, text = formatRaw, description = "") => ({
  heading,
  description,
  numeric: true,
  value: (cell) => cell[name] ?? null,
  text,
});
const word = (heading, name) => ({ heading, value: (cell) => cell[name], text: formatTitle });
const PLATE_COLUMNS = [
  { heading: "Number", value: (cell) => cell.number },
  word("State", "state"),
  number("Force (N)", "force_n", formatForce),
];
const CELL_COLUMNS = [
  ...PLATE_COLUMNS,
  number("Raw", "raw", formatRaw, "The newest value from the sensor, before calibration."),
  number("Spread", "spread", formatRaw, "The highest raw value minus the lowest, over 2 s."),
  word("Calibration", "calibration"),
  number("Zero", "zero"),
  number("Gain", "gain", formatRaw, "The force is (raw − zero) × gain."),
  number("Limit", "limit"),
  number("x (m)", "x_m"),
  number("y (m)", "y_m"),
];

/** The plan and the table of one floor's cells. */
export class CellsView {
  #floor = null;
  #cells = [];
  #selected = null; // The index of the cell whose values are written out under the plan.

  constructor(view) {
    Object.assign(this, { view, plan: $(".cell-plan", view) });
    const select = ({ index }) => {
      this.#selected = index;
      this.#render();
    };
    this.table = new Table($(".table", view), "Cells", { heading: "Number", descending: false }, select);
    this.plan.addEventListener("click", ({ target }) => {
      const index = [...this.plan.children].indexOf(target.closest("li"));
      if (index >= 0) select({ index });
    });
    this.#poll();
  }

  /** Use this floor's layout. `floor` is undefined if the site has no floor. */
  setFloor(floor) {
    if (floor?.name !== this.#floor?.name) this.#selected = null;
    this.#floor = floor;
    const { boxes, aspect, placed } = floor ? placeCells(floor.layout) : { boxes: [], aspect: 1 };
    const where = placed ? "seen from above" : "in order, since the layout has no positions for them";
    const count = formatCount(boxes.length, this.#noun);
    setText($("header .note", this.view), floor ? `${floor.name} · ${count}, ${where}` : "This site has no floor.");
    this.plan.style.setProperty("--aspect", aspect);
    this.plan.style.setProperty("--across", 1 / (boxes[0]?.width ?? 1));
    this.plan.replaceChildren(...boxes.map(createBox));
    this.#show([]);
  }

  /** Show the problems of the floor's source, from the site's status. */
  setStatus(status) {
    const { name, state, problems = [] } = status?.sources.find((source) => source.name === this.#floor?.name) ?? {};
    // The view names the faulty cells itself, and tells dead ones from stuck ones.
    const lines = problems.filter((text) => !/^(dead|saturated) cells/.test(text)).map((text) => `${name}: ${text}`);
    if (state && state !== "running") lines.unshift(`There are no readings. The source's state is “${state}”.`);
    showMessage($(".warning", this.view), lines.join("\n"));
  }

  get #noun() {
    return this.#floor?.layout.cells.length ? "cell" : "plate";
  }

  async #poll() {
    const floor = this.#floor;
    if (floor && !this.view.hidden && !document.hidden) {
      const reply = await get("api/cells", { floor: floor.name }).catch(() => ({ cells: [] })); // The banner says why.
      if (floor === this.#floor) this.#show(reply.cells);
    }
    setTimeout(() => this.#poll(), POLL_INTERVAL_MS);
  }

  #show(readings) {
    const unknown = { raw: null, force_n: null, state: null, calibration: null };
    this.#cells = [...this.plan.children].map((_, index) => ({
      index,
      number: this.#noun === "cell" ? index : index + 1, // A layout counts cells from 0, and files count plates from 1.
      ...this.#floor.layout.cells[index],
      ...(readings[index] ?? unknown),
    }));
    this.#render();
  }

  #render() {
    const [cells, noun] = [this.#cells, this.#noun];
    const columns = noun === "cell" ? CELL_COLUMNS : PLATE_COLUMNS;
    for (const cell of cells) updateBox(this.plan.children[cell.index], cell, cell.index === this.#selected);
    this.table.show(columns, cells);
    const isKnown = cells.some(({ force_n }) => force_n !== null);
    const totalN = cells.reduce((sum, { force_n }) => sum + force_n, 0);
    setText($(".figure", this.view), isKnown ? `${Math.round(totalN) || 0}\u00a0N` : "");
    showMessage($(".error", this.view), findings(cells, "state", FAULTS, noun));
    showMessage($(".calibration", this.view), findings(cells, "calibration", CALIBRATIONS, noun));
    const selected = cells[this.#selected];
    const fact = (column) =>
      element("div", {}, element("dt", {}, column.heading), element("dd", {}, cellText(column, selected)));
    $(".selected", this.view).replaceChildren(...(selected ? columns.map(fact) : []));
  }
}

function createBox({ x, y, width, height }) {
  const box = element("li", {}, element("div", {}, ...["small", "strong", "span"].map((tag) => element(tag))));
  const percent = (share) => `${100 * share}%`;
  Object.assign(box.style, { left: percent(x), top: percent(y), width: percent(width), height: percent(height) });
  return box;
}

function updateBox(box, { number, raw, force_n, state, calibration }, isSelected) {
  const [name, force, reading] = box.firstChild.children;
  const isFaulty = Object.hasOwn(FAULTS, state);
  setText(name, String(number));
  setText(force, isFaulty ? state : force_n === null ? "–" : `${Math.round(force_n) || 0}\u00a0N`);
  setText(reading, raw === null || calibration === null ? "" : formatRaw(raw));
  box.classList.toggle("faulty", isFaulty);
  box.classList.toggle("uncalibrated", Object.hasOwn(CALIBRATIONS, calibration));
  box.ariaCurrent = isSelected ? "true" : null;
  box.style.setProperty("--load", Math.min(Math.abs(force_n) / FULL_LOAD_N, 1).toFixed(1));
}

/** Return a line of advice for each value of an attribute that some cells have, such as "Cell 2 gives no values". */
function findings(cells, attribute, advice, noun) {
  const lines = Object.entries(advice).map(([value, text]) => {
    const numbers = cells.filter((cell) => cell[attribute] === value).map(({ number }) => number);
    if (numbers.length < 2) return numbers.length && `${formatTitle(noun)} ${numbers} ${text}`;
    if (numbers.length === cells.length) return `Every ${noun} ${text}`;
    return `Each of the ${noun}s ${numbers.join(", ")} ${text}`;
  });
  return lines.filter(Boolean).join("\n");
}
