import { CODER_URNS } from "../../proto/urns.js";
import type { Coder } from "../coders/coder.js";
import { type CoderProtos, coderFromProto } from "../coders/coder-proto.js";
import { describeCoder } from "../coders/coder-traits.js";
import { withoutLengthPrefix } from "../coders/standard.js";
import { inStep, invalidStep } from "../errors.js";

/** Whether all that `actual` reads is of the type that `declared` promises. Rows have been matched already. */
function fits(prefixedActual: Coder<unknown>, prefixedDeclared: Coder<unknown>): boolean {
  const [actual, declared] = [withoutLengthPrefix(prefixedActual), withoutLengthPrefix(prefixedDeclared)];
  const [present] = declared.components;
  if (present && declared.urn === CODER_URNS.nullable && actual.urn !== declared.urn) return fits(actual, present);
  if (actual.urn !== declared.urn) return false;
  return actual.components.every((part, index) => fits(part, declared.components[index] ?? part));
}

/**
 * The coder that reads another SDK's coder `id` as the values of `declared`, or as they come. If there is none, the
 * error continues "Step `step` cannot read `role`".
 */
export function foreignCoder(
  id: string,
  protos: CoderProtos,
  declared: Coder<unknown> | undefined,
  { step, role }: { readonly step: string; readonly role: string },
): Coder<unknown> {
  const actual = inStep(step, `cannot read ${role}.`, () => coderFromProto(id, protos, undefined, declared));
  if (!declared || fits(actual, declared)) return actual;
  const problem = `it is declared as ${describeCoder(declared)}, but the other SDK sends ${describeCoder(actual)}`;
  throw invalidStep(step, `cannot read ${role}: ${problem}.`);
}
