// The state of the connection, of each service and of each sensor.

import { $, element, say, write } from "./dom.js";
import { title } from "./format.js";

const NAMES = { daq: "DAQ" };
const LEVELS = { running: "good", down: "bad", failed: "bad" };

/** `status` is null while the web server does not answer; `live` says whether the streams are open. */
export function showHealth(status, live) {
  const parts = status ? [...status.services.map(service), ...status.sources.map(source)] : [];

  $("#connection").dataset.level = !live ? "bad" : status.ok ? "good" : "warn";
  write($("#connection"), !live ? "Offline" : status.ok ? "Live" : "Needs attention");
  say($("#banner"), live ? null : `${cause(status)} Trying again…`);
  document.body.classList.toggle("offline", !live);

  $("#health .parts").replaceChildren(...parts.map(chip), ...(status ? [] : [chip({ name: "Unknown while offline" })]));
  const worded = (part) => part.problems.map((text) => `${part.name}: ${text}`);
  const problems = parts.some(({ state }) => state === "running") ? parts.flatMap(worded) : [];
  $("#health .problems").replaceChildren(...problems.map((text) => element("li", {}, text)));
}

function cause(status) {
  const down = status?.services.filter(({ state }) => state === "down").map(({ service }) => service) ?? [];
  if (!down.length) return "The connection is lost.";
  if (down.length === status.services.length) return "The site is down. Start it with sentient serve.";
  return `Part of the site is down: ${[...new Set(down)].join(", ")}.`;
}

function service({ service, sources, state, problems }) {
  const share = sources.length ? ` of ${sources[0]}${sources.length > 1 ? ` and ${sources.length - 1} more` : ""}` : "";
  return { name: (NAMES[service] ?? title(service)) + share, state, problems, note: state === "running" ? "" : state };
}

function source({ name, kind, state, problems, rate_hz }) {
  return { name: `${title(kind)} ${name}`, state, problems, note: rate_hz ? `${rate_hz.toFixed(0)} Hz` : state };
}

function chip({ name, state, problems, note }) {
  const made = element("li", { className: "state" }, name, note && element("span", { className: "note" }, note));
  made.dataset.level = state === "running" && problems.length ? "warn" : (LEVELS[state] ?? "idle");
  return made;
}
