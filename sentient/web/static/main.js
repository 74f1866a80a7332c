// The dashboard's entry point, which creates the components of the page and connects them.

import { startAnalyse } from "./analyse.js";
import { Catalogue } from "./catalogue.js";
import { CellsView } from "./cells.js";
import { Connection } from "./connection.js";
import { DetailDialog } from "./detail.js";
import { $ } from "./dom.js";
import { EventFeed } from "./feed.js";
import { Game } from "./game.js";
import { showHealth } from "./health.js";
import { HistoryView } from "./history.js";
import { LiveBuffer } from "./live-buffer.js";
import { LiveChart } from "./live-chart.js";
import { OccupantsCard } from "./occupants.js";
import { FloorPlan } from "./plan.js";
import { startTheme } from "./theme.js";
import { startViews } from "./views.js";
import { WearablesCard } from "./wearables.js";
import { WorldModel } from "./world.js";

startTheme($("#theme"));

const catalogue = new Catalogue();
const detail = new DetailDialog($("#detail"), catalogue);
const open = (movement) => detail.open(movement.id);
const buffer = new LiveBuffer();
const world = new WorldModel();
const plan = new FloorPlan($("#plan"), buffer, world);
const liveChart = new LiveChart($("#trace"), buffer, catalogue, open);
const game = new Game($("#game"));
const feed = new EventFeed($("#feed"), catalogue, open);
const history = new HistoryView($("#history-view"), catalogue, open);
const cells = new CellsView($("#cells-view"));
const wearables = new WearablesCard($("#wearables"), open);
const floorSelect = $("#floor");

const connection = new Connection({
  onSchemas: (openapi) => catalogue.load(openapi),
  onSite(site) {
    history.setSources([...site.floors.map((floor) => floor.name), ...site.wearables]);
    floorSelect.replaceChildren(
      ...site.floors.map(({ name }) => new Option(name, name, false, name === site.floor?.name)),
    );
    floorSelect.hidden = site.floors.length < 2;
    buffer.clear();
    plan.setFloor(site.floor);
    cells.setFloor(site.floor);
    world.selectFloor(site.floor?.name);
    feed.reset(site.movements);
    wearables.reset(site.wearables, site.movements);
    $("#live-view").classList.toggle("floorless", !site.floor && site.wearables.length > 0);
  },
  onStatus(status, live) {
    showHealth(status, live);
    cells.setStatus(status);
    buffer.sensorRunning =
      live && status.sources.some(({ name, state }) => name === floorSelect.value && state === "running");
  },
  onForces: (forces) => buffer.addForces(forces),
  onEvent(event) {
    for (const component of [feed, wearables, detail]) component.onEvent(event);
    if (event.movement?.track) for (const component of [game, buffer]) component.onEvent(event);
  },
});
world.addEventListener("erased", () => {
  $("#detail").close();
  history.clear();
  connection.restart();
});
floorSelect.addEventListener("change", () => connection.selectFloor(floorSelect.value));

new OccupantsCard($("#world"), world, buffer);
startAnalyse($("#analyse-view"), catalogue, detail, () => floorSelect.value);
startViews({ history: () => history.search() });

requestAnimationFrame(function frame() {
  requestAnimationFrame(frame);
  if ($("#live-view").hidden) return;
  for (const component of [plan, liveChart, game]) component.draw();
});
