// Keeps the page connected to one floor and all wearables. After a loss it loads the site afresh, so no old event plays.

import { address, get } from "./api.js";

const CHECK_MS = 1500;
const FEED_LENGTH = 40;
const NEEDED = ["daq", "extraction", "repository", "notification"];

/** A service may run in several processes, or in none if the site has no source for it. */
const isUp = (processes) => !processes.length || processes.some(({ state }) => state === "running");

export class Connection {
  #handlers;
  #floor = new URLSearchParams(location.search).get("floor");
  #streams = null;
  #checking = Promise.resolve();
  #answering = false;
  #timer;

  /**
   * The handlers are onSchemas(openapi) whenever the web server is found, onSite(site) whenever the site is,
   * onStatus(status or null, live), onForces(forces) and onEvent(event).
   */
  constructor(handlers) {
    this.#handlers = handlers;
    // A browser has six connections to a server for all its tabs, so a hidden tab gives its streams up.
    document.addEventListener("visibilitychange", () => this.restart());
    this.#schedule(0);
  }

  choose(floor) {
    this.#floor = floor;
    history.replaceState(null, "", `?${new URLSearchParams({ floor })}${location.hash}`);
    this.restart();
  }

  restart() {
    this.#checking = this.#checking.then(() => this.#hangUp());
    this.#schedule(0);
  }

  #schedule(delayMs) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => (this.#checking = this.#checking.then(() => this.#check())), delayMs);
  }

  async #check() {
    if (document.hidden) return;
    const status = await this.#ask().catch(() => null);
    this.#answering = Boolean(status);
    const up = status && NEEDED.every((name) => isUp(status.services.filter(({ service }) => service === name)));
    if (!up) this.#hangUp();
    else if (!this.#streams) await this.#connect(status).catch(() => this.#hangUp());
    this.#schedule(CHECK_MS);
    this.#handlers.onStatus(status, Boolean(this.#streams));
  }

  async #ask() {
    if (!this.#answering) this.#handlers.onSchemas(await get("openapi.json"));
    return get("api/status");
  }

  async #connect(status) {
    const { floors } = await get("api/floors");
    const floor = floors.find(({ name }) => name === this.#floor) ?? floors[0];
    const wearables = status.sources.filter(({ kind }) => kind === "wearable").map(({ name }) => name);
    const sources = floor || !wearables.length ? [floor?.name, ...wearables] : wearables;
    // The events are followed before the stored movements are read, so that none falls between the two.
    const missed = [];
    let hear = (event) => event.kind !== "early" && missed.push(event);
    this.#streams = [];
    await this.#follow(address("api/events", { source: sources }), (event) => hear(event));
    const newest = (source) => get("api/movements", { source, order: "newest", limit: FEED_LENGTH });
    const movements = (await Promise.all(sources.map(newest))).flatMap((page) => page.movements);
    movements.sort((one, other) => other.start_s - one.start_s);
    this.#handlers.onSite({ floors, floor, wearables, movements });
    hear = this.#handlers.onEvent;
    missed.forEach(hear);
    if (floor) await this.#follow(address("api/forces", { floor: floor.name }), this.#handlers.onForces);
  }

  #follow(url, hear) {
    const stream = new EventSource(url);
    this.#streams.push(stream);
    stream.addEventListener("message", ({ data }) => hear(JSON.parse(data)));
    return new Promise((resolve, reject) => {
      stream.addEventListener("open", resolve);
      stream.addEventListener("error", () => {
        stream.close();
        reject();
        this.#answering = false; // A web server that comes back may know other types.
        this.#checking = this.#checking.then(() => this.#hangUp());
      });
    });
  }

  #hangUp() {
    this.#streams?.forEach((stream) => stream.close());
    this.#streams = null;
  }
}
