// Starts the parts of the page and connects them.

import { startAnalyse } from "./analyse.js";
import { Catalogue } from "./catalogue.js";
import { Connection } from "./connection.js";
import { Detail } from "./detail.js";
import { $ } from "./dom.js";
import { Feed } from "./feed.js";
import { Game } from "./game.js";
import { showHealth } from "./health.js";
import { History } from "./history.js";
import { Occupants } from "./occupants.js";
import { Plan } from "./plan.js";
import { Signal } from "./signal.js";
import { startTheme } from "./theme.js";
import { Trace } from "./trace.js";
import { startViews } from "./views.js";
import { Wearables } from "./wearables.js";
import { World } from "./world.js";

startTheme($("#theme"));

const catalogue = new Catalogue();
const detail = new Detail($("#detail"), catalogue);
const open = (movement) => detail.open(movement.id);
const signal = new Signal();
const world = new World();
const plan = new Plan($("#plan"), signal, world);
const trace = new Trace($("#trace"), signal, catalogue, open);
const game = new Game($("#game"));
const feed = new Feed($("#feed"), catalogue, open);
const history = new History($("#history-view"), catalogue, open);
const wearables = new Wearables($("#wearables"), open);
const floors = $("#floor");

const connection = new Connection({
  onSchemas: (openapi) => catalogue.learn(openapi),
  onSite(site) {
    history.offer([...site.floors.map((floor) => floor.name), ...site.wearables]);
    floors.replaceChildren(...site.floors.map(({ name }) => new Option(name, name, false, name === site.floor?.name)));
    floors.hidden = site.floors.length < 2;
    signal.clear();
    plan.show(site.floor);
    world.choose(site.floor?.name);
    feed.reset(site.movements);
    wearables.reset(site.wearables, site.movements);
    $("#live-view").classList.toggle("floorless", !site.floor && site.wearables.length > 0);
  },
  onStatus(status, live) {
    showHealth(status, live);
    signal.known = live && status.sources.some(({ name, state }) => name === floors.value && state === "running");
  },
  onForces: (forces) => signal.addForces(forces),
  onEvent(event) {
    for (const part of [feed, wearables, detail]) part.hear(event);
    if (event.movement?.track) for (const part of [game, signal]) part.hear(event);
  },
});
world.addEventListener("erased", () => {
  $("#detail").close();
  connection.restart();
});
floors.addEventListener("change", () => connection.choose(floors.value));

new Occupants($("#world"), world, signal);
startAnalyse($("#analyse-view"), catalogue, detail, () => floors.value);
startViews({ history: () => history.search() });

requestAnimationFrame(function frame() {
  requestAnimationFrame(frame);
  if ($("#live-view").hidden) return;
  for (const part of [plan, trace, game]) part.draw();
});
