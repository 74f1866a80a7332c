// The floor from above, with the forces on it. Each layer is one method, drawn in the order of `draw`.

import { $, write } from "./dom.js";
import { drawFigures, drawZones } from "./figures.js";
import { count, moment, value } from "./format.js";
import { WINDOW_S, sum } from "./signal.js";
import { Surface } from "./surface.js";
import { colourOf, theme } from "./theme.js";
import { Tiling } from "./tiling.js";

const BODY_N = 800; // The load that gets a tile's full colour.
const TRAIL_S = 3;
const FIGURE_MS = 200; // A number that changed with every frame could not be read.

export class Plan {
  #tiling = null;
  #writtenMs = 0;

  constructor(card, signal, world) {
    Object.assign(this, { card, signal, world, surface: new Surface($("canvas", card)) });
  }

  show(floor) {
    this.#tiling = floor ? new Tiling(floor.layout) : null;
    const parts = floor && count(floor.layout.plates, floor.layout.cells.length ? "tile" : "plate");
    write($(".note", this.card), floor ? `${floor.name} · ${parts}` : "This site has none.");
  }

  draw() {
    if (!this.surface.begin() || !this.#tiling) return;
    const [live, world] = [this.world.atS === null, this.world.shown];
    const contacts = live ? this.signal.present.flatMap((track) => track.contacts) : [];
    this.#tiling.fit(contacts, this.surface);
    this.#tiles(contacts);
    if (this.#tiling.placed) drawZones(this.surface, this.#tiling, world);
    if (this.#tiling.placed && live) {
      this.#marks();
      this.#trails();
    }
    this.#contacts(contacts);
    if (this.#tiling.placed) drawFigures(this.surface, this.#tiling, world, this.signal);
    if (live) this.#figure(contacts);
    else write($(".figure", this.card), moment(this.world.atS));
  }

  #tiles(contacts) {
    const { tiles, scale } = this.#tiling;
    const gap = Math.min(1.5, scale / 50);
    const strength = tiles.length > 2 ? 0.35 : 0.12; // A large plate in full colour would drown what is on it.
    tiles.forEach((tile, index) => {
      const [left, top] = this.#tiling.pixel(tile.left, tile.top);
      const [width, height] = [(tile.right - tile.left) * scale, (tile.top - tile.bottom) * scale];
      const box = [left + gap, top + gap, Math.max(width - 2 * gap, 2), Math.max(height - 2 * gap, 2), 5 * gap];
      const load = sum(contacts, (contact) => (this.#tiling.carries(index, contact) ? contact.force : 0));
      this.surface.box(...box, theme.well);
      if (load) this.surface.box(...box, theme.accent, strength * Math.min(0.25 + load / BODY_N, 1));
    });
  }

  /** Where the last movements were. */
  #marks() {
    for (const { movement, early } of this.signal.movements.values()) {
      const left = 1 - (this.signal.now - movement.end_s) / WINDOW_S;
      if (early || !movement.location || movement.type === "static" || left <= 0) continue;
      const place = this.#tiling.pixel(movement.location.x_m, movement.location.y_m);
      this.surface.dot(...place, 4.5, colourOf(movement.type), Math.min(left, 0.85));
    }
  }

  #trails() {
    for (const { path } of this.signal.tracks.values()) {
      const recent = path.filter(([time]) => time > this.signal.now - TRAIL_S);
      this.surface.line(
        recent.map(([, x, y]) => this.#tiling.pixel(x, y)),
        theme.accent,
        1.5,
        0.55,
      );
    }
  }

  #contacts(contacts) {
    for (const contact of contacts) {
      const place = this.#tiling.place(contact);
      if (!place) continue;
      const radius = 6 + 20 * Math.sqrt(contact.force / BODY_N);
      for (const share of [1, 0.72, 0.46]) this.surface.dot(...place, radius * share, theme.accent, 0.2);
      this.surface.dot(...place, 4.5, theme.card);
      this.surface.dot(...place, 3, theme.accent);
    }
  }

  #figure(contacts) {
    if (performance.now() - this.#writtenMs < FIGURE_MS) return;
    this.#writtenMs = performance.now();
    const load = value(
      "force_n",
      sum(contacts, ({ force }) => force),
    );
    write($(".figure", this.card), this.signal.present.length ? load : this.signal.known ? "Empty" : "No signal");
  }
}
