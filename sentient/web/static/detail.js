// The drawer that shows one movement in full. All that it knows of a type comes from the catalogue.

import { Angles } from "./angles.js";
import { get } from "./api.js";
import { Chart, extent, samples } from "./chart.js";
import { $, element, write } from "./dom.js";
import { label, moment, nameOf, title, value } from "./format.js";
import { row } from "./rows.js";
import { Stabilogram } from "./stabilogram.js";
import { tint } from "./theme.js";

const CONTEXT_S = 0.3; // How much of the linked movements' forces is drawn on either side.

export class Detail {
  #shown = null;
  #force = plot("The force during the movement, with its phases");
  #path = plot("The path of the centre of pressure");
  #leg = plot("The angles of the hip and the knee");
  #angles = new Angles(this.#leg.firstChild);
  #chart = new Chart(this.#force.firstChild);
  #stabilogram = new Stabilogram(this.#path.firstChild);

  constructor(dialog, catalogue) {
    Object.assign(this, { dialog, catalogue });
    $("button", dialog).addEventListener("click", () => dialog.close());
    dialog.addEventListener("click", ({ target }) => target === dialog && dialog.close());
  }

  /** Shows a stored movement, or one of `analysed`: a file's movements by id. */
  async open(id, analysed) {
    this.#shown = { id, analysed };
    if (!(await this.#load())) return;
    if (!this.dialog.open) this.dialog.showModal();
    this.dialog.scrollTop = 0;
    $("button", this.dialog).focus();
  }

  /** A jump that is on show gains its flight when it has landed. */
  hear({ kind, movement }) {
    if (this.dialog.open && kind === "updated" && movement.id === this.#shown.id) this.#load();
  }

  async #load() {
    const shown = this.#shown;
    const read = async (id) => shown.analysed?.get(id) ?? get(`api/movements/${encodeURIComponent(id)}`);
    const movement = await read(shown.id).catch((error) => error);
    const links = movement instanceof Error ? [] : this.catalogue.links(movement);
    const linked = await Promise.all(links.map((link) => read(link.value).catch(() => null)));
    if (shown !== this.#shown) return false;
    if (movement instanceof Error) {
      this.#fill("unknown", "Movement", shown.id, [element("p", { className: "error" }, movement.message)]);
    } else {
      const open = ({ id }) => this.open(id, shown.analysed);
      const rows = links.flatMap(({ name }, at) =>
        linked[at] ? row(linked[at], this.catalogue, open, title(name)) : [],
      );
      const note = `${movement.source} · ${moment(movement.start_s, true)}`;
      this.#fill(movement.type, nameOf(movement), note, this.#sections(movement, linked.filter(Boolean), rows));
    }
    return true;
  }

  #fill(type, heading, note, sections) {
    tint(this.dialog, type);
    write($("h2", this.dialog), heading);
    write($(".note", this.dialog), note);
    $(".body", this.dialog).replaceChildren(...sections.filter(Boolean));
  }

  #sections(movement, linked, rows) {
    const { catalogue } = this;
    const phases = catalogue.phases(movement);
    const durations = phases.map((phase) => ({ ...phase, text: value("_s", phase.value.end_s - phase.value.start_s) }));
    const flaws = movement.flags.join(", ").replaceAll("_", " ");
    const flawed = `The signal had a flaw (${flaws}). Any measures that it spoils are left out.`;
    const angled = movement.type === "walk" && movement.angles?.hip_rad.length > 1;
    const measures = catalogue.measures(movement).filter(({ name }) => !angled || name !== "angles");
    return [
      movement.flags.length && element("p", { className: "warning" }, flawed),
      facts(catalogue.headlines(movement), "tiles"),
      section("Force in newtons", this.#drawForce(movement, phases, linked)),
      section("Angles in degrees", angled && this.#drawAngles(movement.angles)),
      section("Phases", facts(durations)),
      section("Linked movements", rows.length && element("ol", { className: "movements" }, ...rows)),
      section("Stabilogram", this.#drawPath(movement)),
      section("Measures", facts(measures)),
      section("Recognition", facts(circumstances(movement))),
    ];
  }

  #drawForce({ force_trace, start_s, type }, phases, linked) {
    if (!force_trace?.force_n.length) return null;
    const lines = [samples(force_trace)];
    const spans = phases.map(({ name, value }) => ({ from: value.start_s, to: value.end_s, name: title(name), type }));
    const own = extent([...lines, spans.map(({ to }) => [to, 0])]);
    const near = ([time]) => own.from - CONTEXT_S < time && time < own.to + CONTEXT_S;
    const context = linked.map((each) => (each.force_trace ? samples(each.force_trace).filter(near) : []));
    const { from, to, top } = extent([...lines, ...context]);
    this.#chart.show({ from, to: Math.max(to, own.to), top, zero: start_s, lines, context, spans });
    return this.#force;
  }

  #drawAngles(angles) {
    this.#angles.show(angles);
    return this.#leg;
  }

  #drawPath(movement) {
    if (!movement.track && !movement.location) return null;
    if (!movement.stabilogram?.x_m.length) return element("p", { className: "note" }, "The sensor gave no place.");
    this.#stabilogram.show(movement);
    return this.#path;
  }
}

function plot(description) {
  return element("div", { className: "plot" }, element("canvas", { role: "img", ariaLabel: description }));
}

function section(heading, content) {
  return content && element("section", {}, element("h3", {}, heading), content);
}

function facts(fields, className = "facts") {
  const fact = ({ name, value: held, text, description = "" }) =>
    element(
      "div",
      { title: description },
      element("dt", {}, label(name)),
      element("dd", {}, text ?? value(name, held)),
    );
  return fields.length && element("dl", { className }, ...fields.map(fact));
}

function circumstances({ start_s, end_s, announced_s, confidence, location, person, track, id, recognition }) {
  const known = { duration_s: end_s - start_s, announced_after_s: announced_s - start_s, confidence, location };
  return Object.entries({ ...known, ...recognition, person, track, id }).map(([name, value]) => ({ name, value }));
}
