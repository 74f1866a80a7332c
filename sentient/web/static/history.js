// The History view, which searches the stored movements, and shows them in a table and a plot.

import { buildUrl, get } from "./api.js";
import { $, setText, showMessage } from "./dom.js";
import { formatCount, formatInteger, formatTitle } from "./format.js";
import { columnsFor, NEWEST_FIRST } from "./history-columns.js";
import { MeasurePlot } from "./measure-plot.js";
import { Table } from "./table.js";

// Both were chosen by judgement.
const REQUEST_SIZE = 250; // Few enough for a slow host to answer in time.
const BATCH_SIZE = 5000; // How many movements are loaded before the user must ask for more.

/**
 * A search form and its results. The page loads all that match, up to `BATCH_SIZE`, and sorts and plots those. `open`
 * is called with a movement that is clicked.
 */
export class HistoryView {
  #results = null;
  #shownUrl = null; // Identifies the search whose results are on the page.
  #people = new Set();

  constructor(view, catalogue, open) {
    Object.assign(this, { view, catalogue, form: $("form", view), partial: $(".partial", view) });
    this.table = new Table($(".table", view), "Stored movements", NEWEST_FIRST, open);
    this.plot = new MeasurePlot($("figure", view), open);
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.search();
    });
    this.form.addEventListener("change", () => this.search());
    $("button", this.partial).addEventListener("click", () => {
      this.#results.wanted = this.#results.movements.length + BATCH_SIZE;
      this.#load(this.#results);
    });
  }

  /** Fill the form's lists with the catalogue's types and these sources, and keep the selection. */
  setSources(sources) {
    setOptions(this.form.elements.type, this.catalogue.types, formatTitle);
    setOptions(this.form.elements.source, sources, String);
    if (this.view.hidden) return;
    // A long search is costly for the site, so one that succeeded is only shown again, with the catalogue's columns.
    if (!this.#results || this.#results.error) this.search();
    else if (this.#results.movements.length) this.#show(this.#results);
  }

  /** Forget the results and the people's names, because some may have been erased. */
  clear() {
    this.#results = null;
    this.#people.clear();
    this.#show({ movements: [], cursor: null, csvUrl: "" });
  }

  /** Load the movements that match the form. The same search again keeps its page, and loads as many as before. */
  search() {
    const { from_s, to_s, ...names } = Object.fromEntries(new FormData(this.form));
    const toUnixTime = (local) => local && new Date(local).getTime() / 1000;
    const filter = { ...names, from_s: toUnixTime(from_s), to_s: toUnixTime(to_s) };
    const csvUrl = buildUrl("api/movements.csv", filter);
    const isSame = csvUrl === this.#results?.csvUrl;
    if (!isSame) this.table.rewind();
    this.#results = { filter, csvUrl, movements: [], cursor: null, wanted: isSame ? this.#results.wanted : BATCH_SIZE };
    return this.#load(this.#results, csvUrl !== this.#shownUrl);
  }

  /** Load further pages. With `showFirstPage`, the user sees the first of them while the others are loading. */
  async #load(results, showFirstPage = false) {
    const isWanted = () => results.cursor && results.movements.length < results.wanted;
    const status = $("header .note", this.view);
    $("button", this.partial).disabled = true;
    do {
      const count = results.movements.length;
      setText(status, count ? `Loading… ${formatInteger(count)}` : "Loading…");
      const query = { ...results.filter, order: "newest", limit: REQUEST_SIZE, cursor: results.cursor };
      const page = await get("api/movements", query).catch((failure) => ({ error: failure.message }));
      if (results !== this.#results) return; // A later search has replaced this one.
      results.error = page.error;
      if (page.error) break;
      results.movements = results.movements.concat(page.movements);
      results.cursor = page.cursor;
      if (showFirstPage && !count && isWanted()) this.#show(results);
    } while (isWanted());
    this.#show(results);
    $("button", this.partial).disabled = false;
    setText(
      status,
      results.error ? "" : `${results.cursor ? "the newest " : ""}${formatCount(results.movements.length, "movement")}`,
    );
  }

  #show({ movements, cursor, csvUrl, error }) {
    const { view, partial } = this;
    this.#shownUrl = movements.length ? csvUrl : null;
    showMessage($(".error", view), error);
    $(".empty", view).hidden = Boolean(error || movements.length);
    Object.assign($("a[download]", view), { href: csvUrl, hidden: !movements.length });
    partial.hidden = !cursor;
    const covered = `The table and the plot cover only the newest ${formatCount(movements.length, "movement")}`;
    setText($("p", partial), `${covered}, and more match. The CSV file has them all.`);

    const columns = columnsFor(movements, this.catalogue);
    this.table.show(columns, movements);
    this.plot.show(columns, movements);
    for (const { person } of movements) if (person) this.#people.add(person);
    $("datalist", view).replaceChildren(...[...this.#people].sort().map((person) => new Option("", person)));
  }
}

/** Replace all options except the first, which is "Any". */
function setOptions(select, names, text) {
  const selected = select.value;
  select.replaceChildren(
    select.options[0],
    ...names.map((name) => new Option(text(name), name, false, name === selected)),
  );
}
