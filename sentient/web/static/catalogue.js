// What the schemas of /openapi.json say about each movement type, a user's own as much as ours.

import { learnLook } from "./looks.js";

const HEADLINES = new Map([
  ["jump", ["height_m", "flight_time_s", "peak_force_n"]],
  ["step", ["foot", "length_m", "cadence_hz"]],
]);
const HEADLINE_COUNT = 3;

const nameOf = (ref) => ref.split("/").at(-1);

export class Catalogue {
  #fields = new Map();

  learn({ components: { schemas } }) {
    const common = schemas.Movement.properties;
    const types = Object.entries(schemas.AnyMovement.discriminator.mapping);
    const fields = (ref) =>
      Object.entries(schemas[nameOf(ref)].properties).map(([name, schema]) => ({
        name,
        role: roleOf(schema.anyOf?.[0] ?? schema),
        own: !Object.hasOwn(common, name),
        description: schema.description ?? "",
      }));
    this.#fields = new Map(types.map(([type, ref]) => [type, fields(ref)]));
    for (const [type, ref] of types) learnLook(type, schemas[nameOf(ref)]["x-look"]);
  }

  get types() {
    return [...this.#fields.keys()].sort();
  }

  /** The attributes of a movement's own type, but for its phases and links. */
  measures(movement) {
    return this.#of(movement).filter(({ own, role }) => own && ["scalar", "compound"].includes(role));
  }

  /** The few known measures that say most about a movement. */
  headlines(movement) {
    const known = this.measures(movement).filter(({ role, value }) => role === "scalar" && value !== null);
    const first = (HEADLINES.get(movement.type) ?? []).flatMap((name) => known.filter((each) => each.name === name));
    return [...new Set([...first, ...known])].slice(0, HEADLINE_COUNT);
  }

  phases(movement) {
    return this.#of(movement).filter(({ role, value }) => role === "phase" && value);
  }

  links(movement) {
    return this.#of(movement).filter(({ role, value }) => role === "link" && value);
  }

  #of(movement) {
    const fields = this.#fields.get(movement.type) ?? this.#fields.get("unknown") ?? [];
    return fields.map((field) => ({ ...field, value: movement[field.name] ?? null }));
  }
}

function roleOf(schema) {
  if (schema.format === "object-id") return "link";
  if (schema.$ref) return nameOf(schema.$ref) === "Phase" ? "phase" : "compound";
  return schema.type === "array" ? "compound" : "scalar";
}
