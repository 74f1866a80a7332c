// A table that sorts all its rows by any column, and shows them a page at a time.

import { element, setText } from "./dom.js";
import { formatInteger } from "./format.js";

const PAGE_SIZE = 50;

const collator = new Intl.Collator([], { numeric: true });

/**
 * @typedef {object} Column
 * @property {string} heading It identifies the column.
 * @property {Function} value Returns the number or the text by which a row is sorted, or null if it has none.
 * @property {Function} [text] Returns the text for a value that is not null, and also receives the row.
 * @property {Function} [fill] Receives a cell and its row, and sets the cell's content. It replaces `text`.
 * @property {boolean} [numeric] The column is aligned to the right, and is first sorted with the greatest on top.
 * @property {string} [description]
 */

/** A table that updates its elements in place, so that the focus and the selection stay where they are. */
export class Table {
  #columns = [];
  #rows = [];
  #shown = [];
  #first = 0;
  #sort;
  #defaultSort;

  /**
   * @param {HTMLElement} root The element to fill.
   * @param {string} label The table's name, for screen readers.
   * @param {{heading: string, descending: boolean}} sort The order until the user chooses another.
   * @param {Function} onClick Receives a row that is clicked.
   */
  constructor(root, label, sort, onClick) {
    this.#sort = this.#defaultSort = sort;
    const turn = (text, pages) =>
      element("button", { type: "button", onclick: () => this.#showFrom(this.#first + pages * PAGE_SIZE) }, text);
    const [head, body] = [element("tr"), element("tbody")];
    const pager = element("footer", {}, turn("Previous", -1), element("span", { className: "note" }), turn("Next", 1));
    const table = element("table", { ariaLabel: label }, element("thead", {}, head), body);
    root.append(element("div", {}, table), pager);
    Object.assign(this, { root, head, body, pager });
    body.addEventListener("click", ({ target }) => {
      const line = target.closest("tr");
      if (line && getSelection().isCollapsed) onClick(this.#shown[line.sectionRowIndex]);
    });
  }

  /** Show these rows. The order and the page stay as they are, as far as possible. */
  show(columns, rows) {
    const headings = (some) => some.map(({ heading }) => heading).join("\n");
    if (headings(columns) !== headings(this.#columns)) {
      this.head.replaceChildren(...columns.map((column) => this.#headingCell(column)));
      this.body.replaceChildren();
    }
    this.#columns = columns;
    if (!columns.some(({ heading }) => heading === this.#sort.heading)) this.#sort = this.#defaultSort;
    const index = columns.findIndex(({ heading }) => heading === this.#sort.heading);
    for (const cell of this.head.cells) cell.ariaSort = null;
    this.head.cells[index].ariaSort = this.#sort.descending ? "descending" : "ascending";
    this.#rows = sorted(rows, columns[index].value, this.#sort.descending);
    this.root.hidden = !rows.length;
    this.#showFrom(this.#first < rows.length ? this.#first : 0);
  }

  /** Go back to the first page when rows are next shown. */
  rewind() {
    this.#first = 0;
  }

  #headingCell({ heading, numeric = false, description = "" }) {
    const onclick = () => {
      this.#sort = { heading, descending: heading === this.#sort.heading ? !this.#sort.descending : numeric };
      this.rewind();
      this.show(this.#columns, this.#rows);
    };
    const button = element("button", { type: "button", title: description, onclick }, heading);
    return element("th", { scope: "col", className: numeric ? "number" : "" }, button);
  }

  #showFrom(first) {
    const { body, pager } = this;
    this.#first = first;
    this.#shown = this.#rows.slice(first, first + PAGE_SIZE);
    while (body.rows.length > this.#shown.length) body.lastChild.remove();
    for (const [index, row] of this.#shown.entries()) {
      const line = body.rows[index] ?? body.insertRow();
      for (const [position, column] of this.#columns.entries()) {
        const cell =
          line.cells[position] ?? Object.assign(line.insertCell(), { className: column.numeric ? "number" : "" });
        if (column.fill) column.fill(cell, row);
        else setText(cell, cellText(column, row));
      }
    }
    const [previous, note, next] = pager.children;
    const [start, end, total] = [first + 1, first + this.#shown.length, this.#rows.length];
    pager.hidden = total <= PAGE_SIZE;
    [previous.disabled, next.disabled] = [first === 0, end === total];
    setText(note, `${formatInteger(start)} to ${formatInteger(end)} of ${formatInteger(total)}`);
  }
}

/** Return the text that a column shows for a row. */
export function cellText({ value, text = String }, row) {
  const content = value(row);
  return content === null ? "–" : text(content, row);
}

/** Return the rows in the order of their values. Those without a value come last in either direction. */
function sorted(rows, value, descending) {
  const pairs = rows.map((row) => [value(row), row]);
  const compare = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
  pairs.sort(([a], [b]) =>
    a === null || b === null ? (a === null) - (b === null) : compare(a, b) * (descending ? -1 : 1),
  );
  return pairs.map(([, row]) => row);
}
