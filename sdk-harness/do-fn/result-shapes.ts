import { BeamlineError, describeKind } from "../../sdk/errors.js";
import type { DoFnStep, UserFn } from "../../sdk/steps/definition.js";
import type { ElementHeader } from "../../sdk/windowing/window.js";
import { isThenable, type Pending, type Receiver } from "../operators/operator.js";
import type { CallContext } from "./call-context.js";
import type { StepOutputs } from "./step-outputs.js";

/** Turns the awaited result of a call into output. */
export type ResultReader = (result: unknown, element: unknown, header: ElementHeader) => Pending;

/** The step's `process` as a function of the whole element. */
export function elementFunction({ shape, process }: DoFnStep): UserFn {
  if (shape !== "mapValues") return process;
  return (element, context) => {
    if (Array.isArray(element) && element.length === 2) return process(element[1], context);
    throw new BeamlineError(
      "invalid-pipeline",
      `Its input must be [key, value] pairs; got ${describeKind(element)}. Add .keyBy(...) before it.`,
    );
  };
}

/** How the step's shape reads a result. */
export function resultReader({ shape }: DoFnStep, outputs: StepOutputs): ResultReader {
  const { main } = outputs;
  switch (shape) {
    case "map":
      return (result, _element, header) => main(result, header);
    case "filter":
      return (result, element, header) => (result ? main(element, header) : undefined);
    case "keyBy":
      return (result, element, header) => main([result, element], header);
    case "mapValues":
      return (result, element, header) => main([(element as unknown[])[0], result], header);
    case "timestamp":
      return (result, element, header) => {
        const timestamp = result instanceof Date ? result.getTime() : (result as number);
        return main(element, outputs.place({ timestamp }, header));
      };
    case "flatMap":
      return (result, _element, header) => outputs.emitAll(result, header);
  }
}

/** Calls a step that has no policy, with the one reused context. The commonest shapes are spelt out to save a call. */
export function plainCall(step: DoFnStep, context: CallContext, outputs: StepOutputs): Receiver {
  const call = elementFunction(step);
  const read = resultReader(step, outputs);
  const { main } = outputs;
  const readLater = (result: PromiseLike<unknown>, element: unknown, header: ElementHeader): Promise<void> =>
    Promise.resolve(result).then((settled) => read(settled, element, header));

  switch (step.shape) {
    case "map":
      return (element, header) => {
        context.header = header;
        const result = call(element, context);
        return isThenable(result) ? readLater(result, element, header) : main(result, header);
      };
    case "keyBy":
      return (element, header) => {
        context.header = header;
        const result = call(element, context);
        return isThenable(result) ? readLater(result, element, header) : main([result, element], header);
      };
    case "flatMap":
      return (element, header) => {
        context.header = header;
        return outputs.emitAll(call(element, context), header);
      };
    default:
      return (element, header) => {
        context.header = header;
        const result = call(element, context);
        return isThenable(result) ? readLater(result, element, header) : read(result, element, header);
      };
  }
}
