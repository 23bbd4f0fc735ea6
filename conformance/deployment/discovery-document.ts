import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pythonPeer } from "../peers/python.js";

interface Schema {
  readonly $ref?: string;
  readonly type?: string;
  readonly enum?: readonly string[];
  readonly items?: Schema;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema;
}

interface Method {
  readonly httpMethod: string;
  readonly path: string;
  readonly parameters?: Readonly<Record<string, Schema>>;
  readonly request?: Schema;
  readonly response?: Schema;
  readonly mediaUpload?: { readonly protocols: { readonly simple: { readonly path: string } } };
}

interface Resource {
  readonly methods?: Readonly<Record<string, Method>>;
  readonly resources?: Readonly<Record<string, Resource>>;
}

interface Discovery extends Resource {
  readonly servicePath: string;
  readonly parameters: Readonly<Record<string, Schema>>;
  readonly schemas: Readonly<Record<string, Schema>>;
}

/** Lists how a call, with its JSON request and answer, departs from an API's published description. */
export type ApiCheck = (method: string, url: URL, request: unknown, response?: unknown) => string[];

function jsonTypeOf(value: unknown): string {
  if (value === null) return "null";
  if (Array.isArray(value)) return "array";
  return Number.isInteger(value) ? "integer" : typeof value;
}

/** Checks calls against one of the discovery documents that ship in Google's Python client, such as `dataflow.v1b3`. */
export function discoveryCheck(api: string): ApiCheck {
  const path = join(pythonPeer().sitePackages, "googleapiclient", "discovery_cache", "documents", `${api}.json`);
  const discovery: Discovery = JSON.parse(readFileSync(path, "utf8"));
  const methodsOf = ({ methods = {}, resources = {} }: Resource): Method[] => [
    ...Object.values(methods),
    ...Object.values(resources).flatMap(methodsOf),
  ];

  function departures(value: unknown, given: Schema | undefined, at: string): string[] {
    const schema = given?.$ref ? discovery.schemas[given.$ref] : given;
    if (value === undefined || schema?.type === "any") return [];
    if (schema === undefined) return [`${at} is not in the API`];
    const type = jsonTypeOf(value);
    if (type !== schema.type) return [`${at} must be ${schema.type}, not ${type}`];
    if (schema.enum && !schema.enum.includes(value as string)) return [`${at} cannot be ${value}`];
    if (typeof value !== "object" || value === null) return [];
    return Object.entries(value).flatMap(([key, part]) =>
      departures(part, schema.items ?? schema.properties?.[key] ?? schema.additionalProperties, `${at}.${key}`),
    );
  }

  return (httpMethod, url, request, response) => {
    const matches = (template: string | undefined): boolean =>
      template !== undefined && new RegExp(`^/?${template.replace(/\{[^}]+\}/g, "[^/]+")}$`).test(url.pathname);
    const method = methodsOf(discovery).find(
      ({ httpMethod: verb, path, mediaUpload }) =>
        verb === httpMethod && (matches(discovery.servicePath + path) || matches(mediaUpload?.protocols.simple.path)),
    );
    if (method === undefined) return [`${httpMethod} ${url.pathname} is not in the API`];
    const parameters = { ...discovery.parameters, ...method.parameters };
    return [
      ...[...url.searchParams].flatMap(([name, value]) => departures(value, parameters[name], `?${name}`)),
      ...departures(request, method.request, "request"),
      ...departures(response, method.response, "response"),
    ];
  };
}
