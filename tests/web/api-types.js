// Writes api.d.ts, the page's types, from the OpenAPI document of the binary that LEDGATE names.
// With --check, it fails if the file is not current.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { format } from "prettier";
import { Ledgate } from "./ledgate.js";

const FILE = join(import.meta.dirname, "api.d.ts");
const HEAD = "// Generated from /api/v1/openapi.json by `npm run api-types`. Do not edit it.";
const PLAIN = { integer: "number", number: "number", string: "string", boolean: "boolean" };

const nameOf = (reference) => reference.split("/").at(-1);

/** Adds to `names` each schema that a part of the document refers to, however indirectly. */
function addReferred(part, schemas, names) {
  if (typeof part !== "object" || part === null) return names;
  const name = typeof part.$ref === "string" && nameOf(part.$ref);
  if (name && !names.has(name)) addReferred(schemas[name], schemas, names.add(name));
  for (const inner of Object.values(part)) addReferred(inner, schemas, names);
  return names;
}

/** A request may leave out what is not required. An answer has every field, if only as null. */
function typeOf(schema, isRequest) {
  const of = (inner) => typeOf(inner, isRequest);
  const joined = (types, sign) => `(${[...new Set(types)].join(sign)})`;
  if (schema.$ref) return nameOf(schema.$ref);
  if (schema.enum)
    return joined(
      schema.enum.map((value) => JSON.stringify(value)),
      "|",
    );
  if (schema.oneOf ?? schema.anyOf) return joined((schema.oneOf ?? schema.anyOf).map(of), "|");
  if (schema.allOf) return joined(schema.allOf.map(of), "&");
  if (Array.isArray(schema.type)) {
    const types = schema.type.map((type) => of({ ...schema, type }));
    return joined(types, "|");
  }
  if (schema.type === "null") return "null";
  if (schema.type === "array") return `${of(schema.items ?? {})}[]`;
  if (schema.type !== "object") return PLAIN[schema.type] ?? "unknown";
  if (!schema.properties) return `Record<string, ${of(schema.additionalProperties ?? {})}>`;
  const fields = Object.entries(schema.properties).map(([name, field]) => {
    const mark = isRequest && !schema.required?.includes(name) ? "?" : "";
    return `${JSON.stringify(name)}${mark}: ${of(field)};`;
  });
  return `{\n${fields.join("\n")}}`;
}

function declarations({ paths, components: { schemas } }) {
  const routes = Object.values(paths).flatMap((methods) => Object.values(methods));
  const bodies = routes.map((route) => route.requestBody);
  const inRequests = addReferred(bodies, schemas, new Set());
  const lines = Object.entries(schemas).map(
    ([name, schema]) => `export type ${name} = ${typeOf(schema, inRequests.has(name))};`,
  );
  return format([HEAD, ...lines].join("\n\n"), { parser: "typescript", printWidth: 100 });
}

const ledgate = new Ledgate();
let text;
try {
  await ledgate.run({}, { LEDGATE_MDNS: "off" });
  text = await declarations(await ledgate.get("openapi.json"));
} finally {
  await ledgate.remove();
}
if (!process.argv.includes("--check")) {
  writeFileSync(FILE, text);
} else if (readFileSync(FILE, "utf8") !== text) {
  console.error("api.d.ts is behind the API: run `npm run api-types` in tests/web.");
  process.exitCode = 1;
}
