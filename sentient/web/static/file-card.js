// The card of one file in the Analyse view, with its chart, its movements and the form that says how to read it.

import { $, setText, showMessage } from "./dom.js";
import { formatCount } from "./format.js";
import { RecordingChart } from "./recording-chart.js";
import { movementRow } from "./rows.js";

const NO_RESULT = { movements: [], traces: [], plates: [], warnings: [] };

/** One file and its analysis. `root` is the card's element, and `form` holds the file's rate, columns and units. */
export class FileCard {
  #movements = new Map();
  #open = ({ id }) => this.detail.open(id, this.#movements);

  constructor(template, file, catalogue, detail) {
    const root = document.importNode(template.content.firstElementChild, true);
    Object.assign(this, { root, file, catalogue, detail, form: $("form", root) });
    this.chart = new RecordingChart($("figure", root), catalogue, this.#open);
    root.ariaLabel = file.name;
    setText($("h2", root), file.name);
  }

  /** What the user has entered, as parameters of /api/analyse. */
  get options() {
    return Object.fromEntries(new FormData(this.form));
  }

  set options(values) {
    for (const [name, value] of Object.entries(values)) this.form.elements[name].value = value;
  }

  /** Say what is being done with the file. */
  setStatus(text) {
    setText($("[role=status]", this.root), text);
  }

  /** Show the reply of /api/analyse, or { error } if it failed. */
  show({ error, ...reply }) {
    const analysis = error ? NO_RESULT : reply;
    const { movements, warnings } = analysis;
    this.#movements = new Map(movements.map((movement) => [movement.id, movement]));
    this.setStatus(error ? "Not analysed" : formatCount(movements.length, "movement"));
    showMessage($(".error", this.root), error);
    showMessage($(".warning", this.root), warnings.join("\n"));
    $("ol", this.root).replaceChildren(
      ...movements.map((movement) => movementRow(movement, this.catalogue, this.#open)),
    );
    this.chart.show(analysis);
    const advice = error ?? warnings.join();
    $("details", this.root).open ||= Object.keys(this.options).some((name) => advice.includes(name));
  }

  /** Take the card off the page. */
  remove() {
    this.chart.close();
    this.root.remove();
  }
}
