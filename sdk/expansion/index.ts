export { defineTransforms, type ServedTransform, type ServedTransforms } from "./define-transforms.js";
export type { ElementType } from "./element-type.js";
export { external, type JavaArguments, javaTransform, type PythonArguments, pythonTransform } from "./external.js";
export type {
  ExpansionService,
  ExternalEnvironment,
  ExternalInput,
  ExternalOptions,
  ExternalTransform,
} from "./external-options.js";
export { pythonCallable, type TypedValue, typed } from "./typed-value.js";
