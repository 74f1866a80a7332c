// The world model: as it is now, or as it was at a chosen time. It sends `change` when there is more to show,
// and `erased` when anything that the page shows may be gone.

import { get, post } from "./api.js";

const POLL_MS = 200; // It asks rather than holds a stream, as a browser has only six connections for all its windows.
const RETRY_MS = 1500;
const LOGGED = 20;
const EMPTY = { occupants: [], objects: [], zones: [] };

export class World extends EventTarget {
  /** The newest arrivals, departures and crossings, newest first. */
  log = [];
  /** Why nothing can be shown, if so. */
  trouble = null;
  /** The Unix time on show, or null for now. */
  atS = null;
  #floor = null;
  #seq = null;
  #now = EMPTY;
  #then = EMPTY;

  constructor() {
    super();
    this.#poll();
  }

  /** The occupants, objects and zones of the chosen floor at the chosen time. */
  get shown() {
    const { occupants, objects, zones } = this.atS === null ? this.#now : this.#then;
    const here = (list) => list.filter(({ floor }) => floor === this.#floor);
    return { occupants: here(occupants), objects: here(objects), zones: here(zones) };
  }

  choose(floor) {
    if (floor !== this.#floor) this.log = [];
    this.#floor = floor;
    this.#changed();
  }

  async visit(atS) {
    [this.atS, this.#then] = [atS, EMPTY];
    this.#changed();
    const then = atS === null ? EMPTY : await get("api/occupants", { at_s: atS });
    if (this.atS === atS) this.#then = then;
    this.#changed();
  }

  /** Reports that a person is where an occupant is shown. */
  async identify({ floor, location }, person) {
    const report = { person, floor, location: location ?? { x_m: 0, y_m: 0 }, time_s: this.atS };
    const { occupant } = await post("api/identify", {}, JSON.stringify(report));
    if (!occupant) throw new Error("Nobody is there any more.");
    await this.visit(this.atS);
  }

  async #poll() {
    if (!document.hidden) {
      try {
        const { changes } = await get("api/changes/page", { since: this.#seq });
        this.trouble = null;
        changes.forEach((change) => this.#apply(change));
        if (changes.length) this.#changed();
      } catch {
        [this.#seq, this.#now, this.trouble] = [null, EMPTY, "The world model is not running."];
        this.#changed();
      }
    } else this.#seq = null;
    setTimeout(() => this.#poll(), this.trouble ? RETRY_MS : POLL_MS);
  }

  #apply(change) {
    const { seq, kind, occupant, object, zone, snapshot } = change;
    const following = this.#seq !== null;
    this.#seq = seq;
    if (kind === "reset") {
      this.#now = snapshot;
      if (following) {
        [this.log, this.atS] = [[], null];
        this.dispatchEvent(new Event("erased"));
      }
      return;
    }
    const about = occupant ?? object;
    put(occupant ? this.#now.occupants : this.#now.objects, about, "track", kind === "departed");
    if (zone) put(this.#now.zones, zone, "name");
    if (kind !== "changed" && about.floor === this.#floor) this.log = [change, ...this.log].slice(0, LOGGED);
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}

function put(list, item, key, gone = false) {
  const index = list.findIndex((other) => other.floor === item.floor && other[key] === item[key]);
  list.splice(index < 0 ? list.length : index, 1, ...(gone ? [] : [item]));
}
