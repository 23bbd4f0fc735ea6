import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import protobuf from "protobufjs";
import { beforeAll, expect, test } from "vitest";
import * as urns from "../../proto/urns.js";
import { loadDeclarations } from "../../scripts/generate-proto.js";
import { pythonPeer } from "../peers/python.js";

const ours = loadDeclarations();
const fullName = (declared) => declared.fullName.slice(1);
let beam: Record<"messages" | "enums" | "services", object> & { constants: string[] };

beforeAll(() => {
  const script = fileURLToPath(new URL("fixtures/describe_protocols.py", import.meta.url));
  beam = JSON.parse(execFileSync(pythonPeer().python, [script], { encoding: "utf8", stdio: "pipe" }));
});

function describeField(field) {
  const item = field.resolvedType ? fullName(field.resolvedType) : field.type;
  const type = field.map ? `map<${field.keyType}, ${item}>` : field.repeated ? `repeated ${item}` : item;
  return { name: field.name, type, inOneof: Boolean(field.partOf) };
}

test("each message has exactly Beam's fields", () => {
  const messages = ours.filter((declared) => declared instanceof protobuf.Type);
  expect(messages.length).toBeGreaterThan(150);
  for (const message of messages) {
    const fields = Object.fromEntries(message.fieldsArray.map((field) => [field.id, describeField(field)]));
    expect(fields, message.fullName).toEqual(beam.messages[fullName(message)]);
  }
});

test("each enum has exactly Beam's values", () => {
  const enums = ours.filter((declared) => declared instanceof protobuf.Enum);
  expect(enums.length).toBeGreaterThan(10);
  for (const declared of enums)
    expect({ ...declared.values }, declared.fullName).toEqual(beam.enums[fullName(declared)]);
});

test("each service has exactly Beam's methods", () => {
  const services = ours.filter((declared) => declared instanceof protobuf.Service);
  expect(services).toHaveLength(11);
  for (const service of services) {
    const methods = service.methodsArray.map((method) => [
      method.name,
      [
        fullName(method.resolvedRequestType),
        Boolean(method.requestStream),
        fullName(method.resolvedResponseType),
        Boolean(method.responseStream),
      ],
    ]);
    expect(Object.fromEntries(methods), service.fullName).toEqual(beam.services[fullName(service)]);
  }
});

test("each URN and label is one of Beam's", () => {
  const all = Object.values(urns).flatMap((group) => Object.values(group));
  expect(all.length).toBeGreaterThan(50);
  expect(all.filter((urn) => !beam.constants.includes(urn))).toEqual([]);
});
