export {
  kvCoder,
  lengthPrefixCoder,
  nullableCoder,
  type ShardedKey,
  shardedKeyCoder,
  withoutLengthPrefix,
} from "./composite-coders.js";
export { ContinuedIterable, iterableCoder, stateBackedIterableCoder } from "./iterable-coders.js";
export { bigintCoder, boolCoder, bytesCoder, doubleCoder, intCoder, stringCoder } from "./scalar-coders.js";
export { customWindowCoder, globalWindowCoder, intervalWindowCoder } from "./window-coders.js";
export {
  paramWindowedValueCoder,
  type TimerRecord,
  timerCoder,
  type WindowedValue,
  windowedValueCoder,
} from "./windowed-value-coders.js";
