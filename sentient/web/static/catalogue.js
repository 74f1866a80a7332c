// The attributes of each movement type, read from the schemas in /openapi.json. A user's own types are included.

import { registerLook } from "./looks.js";

/** The measures to show first for the types that have many. */
const PREFERRED_HEADLINES = new Map([
  ["jump", ["height_m", "flight_time_s", "peak_force_n"]],
  ["step", ["foot", "length_m", "cadence_hz"]],
]);
const HEADLINE_COUNT = 3;

/** Return the built-in type that a movement's taught type refines, such as "jump", or else its own type. */
export const builtInType = ({ type, base_type }) => base_type ?? type;

const schemaName = (ref) => ref.split("/").at(-1);

/**
 * A lookup of a movement's attributes. Each comes as { name, role, numeric, listed, specific, description, value }.
 * `listed` is false for a detail, which a search leaves out, and `specific` for the attributes that all movements have.
 */
export class Catalogue {
  #fields = new Map();

  /** Replace the catalogue's contents with the types of an OpenAPI document. */
  load({ components: { schemas } }) {
    const common = schemas.Movement.properties;
    // A user's type may have an attribute of its own with the name of a common one, such as `complete`.
    const isCommon = (name, schema) => name === "type" || JSON.stringify(schema) === JSON.stringify(common[name]);
    const types = Object.entries(schemas.AnyMovement.discriminator.mapping);
    const fields = (ref) =>
      Object.entries(schemas[schemaName(ref)].properties).map(([name, schema]) => ({
        name,
        role: roleOf(schema.anyOf?.[0] ?? schema),
        numeric: ["number", "integer"].includes((schema.anyOf?.[0] ?? schema).type),
        listed: schemas[schemaName(ref)].required.includes(name),
        specific: !isCommon(name, schema),
        description: schema.description ?? "",
      }));
    this.#fields = new Map(types.map(([type, ref]) => [type, fields(ref)]));
    for (const [type, ref] of types) registerLook(type, schemas[schemaName(ref)]["x-look"]);
  }

  /** The names of all movement types, sorted. */
  get types() {
    return [...this.#fields.keys()].sort();
  }

  /** Return the attributes that are specific to a movement's type, except its phases and links. */
  measures(movement) {
    return this.#attributes(movement).filter(({ specific, role }) => specific && ["scalar", "compound"].includes(role));
  }

  /** Return the few known measures that summarise a movement. */
  headlines(movement) {
    const known = this.measures(movement).filter(({ role, value }) => role === "scalar" && value !== null);
    return preferredFirst(movement, known).slice(0, HEADLINE_COUNT);
  }

  /** Return those of a movement's measures that a search gives. The preferred headlines come first. */
  listedMeasures(movement) {
    return preferredFirst(movement, this.measures(movement)).filter(({ listed }) => listed);
  }

  /** Return a movement's known phases. */
  phases(movement) {
    return this.#attributes(movement).filter(({ role, value }) => role === "phase" && value);
  }

  /** Return the attributes that hold the id of another movement. */
  links(movement) {
    return this.#attributes(movement).filter(({ role, value }) => role === "link" && value);
  }

  #attributes(movement) {
    const fields = this.#fields.get(movement.type) ?? this.#fields.get("unknown") ?? [];
    return fields.map((field) => ({ ...field, value: movement[field.name] ?? null }));
  }
}

function preferredFirst(movement, measures) {
  const named = (name) => measures.filter((measure) => measure.name === name);
  return [...new Set([...(PREFERRED_HEADLINES.get(builtInType(movement)) ?? []).flatMap(named), ...measures])];
}

/** Classify an attribute by its JSON schema as "link", "phase", "compound" or "scalar". */
function roleOf(schema) {
  if (schema.format === "object-id") return "link";
  if (schema.$ref) return schemaName(schema.$ref) === "Phase" ? "phase" : "compound";
  return schema.type === "array" ? "compound" : "scalar";
}
