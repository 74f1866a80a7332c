// Searches the stored movements, newest first.

import { get } from "./api.js";
import { $, say, write } from "./dom.js";
import { count, moment, title } from "./format.js";
import { row } from "./rows.js";

const PAGE = 50;

export class History {
  #query = {};

  constructor(view, catalogue, open) {
    Object.assign(this, { view, catalogue, open, form: $("form", view), list: $("ol", view), more: $(".more", view) });
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.search();
    });
    this.form.addEventListener("change", () => this.search());
    this.more.addEventListener("click", async () => {
      const shown = this.list.children.length;
      await this.#load(this.#query);
      this.list.children[shown]?.firstChild.focus();
    });
  }

  /** Offers the catalogue's types and these sources, keeping what was chosen. */
  offer(sources) {
    fill(this.form.elements.type, this.catalogue.types, title);
    fill(this.form.elements.source, sources, String);
    if (!this.view.hidden && !this.list.contains(document.activeElement)) this.search();
  }

  search() {
    const { type, source, from_s, to_s } = Object.fromEntries(new FormData(this.form));
    const unix = (local) => local && new Date(local).getTime() / 1000;
    return this.#load({ type, source, from_s: unix(from_s), to_s: unix(to_s), order: "newest", limit: PAGE });
  }

  async #load(query) {
    this.#query = query;
    const page = await get("api/movements", query).catch((error) => ({ error: error.message }));
    if (query !== this.#query) return; // A later request has overtaken this one.
    say($(".error", this.view), page.error);
    if (page.error) return;
    if (!query.cursor) this.list.replaceChildren();
    for (const movement of page.movements) {
      this.list.append(
        row(movement, this.catalogue, this.open, `${movement.source} · ${moment(movement.start_s, true)}`),
      );
    }
    this.#query = { ...query, cursor: page.cursor };
    this.more.hidden = !page.cursor;
    const shown = this.list.children.length;
    write($("header .note", this.view), page.cursor ? `the newest ${shown}` : count(shown, "movement"));
  }
}

function fill(select, names, text) {
  const chosen = select.value;
  select.replaceChildren(
    select.options[0],
    ...names.map((name) => new Option(text(name), name, false, name === chosen)),
  );
}
