// A tile for each wearable: who walked with it last, its last gesture, and its last walk.

import { $, element } from "./dom.js";
import { moment, value } from "./format.js";
import { tint } from "./theme.js";

const SHOWN = new Map([
  ["identification", ["Walker", ({ person, stranger }) => person ?? (stranger ? "A stranger" : "Unnamed")]],
  ["gesture", ["Gesture", ({ label }) => label]],
  ["walk", ["Walk", ({ distance_m }) => value("distance_m", distance_m)]],
]);

export class Wearables {
  #slots = new Map(); // By wearable, then by type.

  constructor(card, open) {
    Object.assign(this, { card, open });
  }

  /** Starts again from these names, and stored movements of any source, newest first. */
  reset(names, movements) {
    this.#slots = new Map(names.map((name) => [name, new Map([...SHOWN.keys()].map((type) => [type, slot(type)]))]));
    const tiles = [...this.#slots].map(([name, slots]) =>
      element("li", {}, element("h3", { title: name }, name), ...[...slots.values()].map(({ button }) => button)),
    );
    $("ul", this.card).replaceChildren(...tiles);
    this.card.hidden = !names.length;
    for (const movement of movements.toReversed()) this.hear({ kind: "created", movement });
  }

  hear({ kind, movement }) {
    const own = this.#slots.get(movement?.source)?.get(movement.type);
    if (!own || !(kind === "created" || (kind === "updated" && own.id === movement.id))) return;
    own.id = movement.id;
    $("strong", own.button).textContent = SHOWN.get(movement.type)[1](movement);
    $("time", own.button).textContent = moment(movement.end_s);
    Object.assign(own.button, { disabled: false, onclick: () => this.open(movement) });
  }
}

function slot(type) {
  const heading = element("span", { className: "note" }, SHOWN.get(type)[0]);
  const parts = [heading, element("strong", {}, "–"), element("time", { className: "note" })];
  const button = element("button", { disabled: true }, ...parts);
  tint(button, type);
  return { button };
}
