import type { CombineFn } from "../combine/combine-fn.js";
import type {
  BagState,
  CombiningState,
  MapState,
  MultimapState,
  OrderedListState,
  SetState,
  ValueState,
} from "./handles.js";
import { describeState, stateSpecProto } from "./state-description.js";
import type { StateDeclaration, StateEncoding, StateSpec } from "./state-spec.js";

/** How the keys and the values of a map or a multimap are stored. */
export interface EntryEncodings<K, V> {
  /** A zod schema or a coder for the keys. By default, the default coder. */
  readonly key?: StateEncoding<K>;
  /** The same for the values. */
  readonly value?: StateEncoding<V>;
}

function declare<Handle>(declaration: StateDeclaration): StateSpec<Handle> {
  const description = describeState(declaration);
  return { declaration, toProto: (addCoder) => stateSpecProto(description, addCoder) };
}

/**
 * Declares state, which a step keeps for each key and window: `state: { total: state.value<number>() }`.
 * Give a type argument, a zod schema or a coder.
 */
export const state = {
  /** One value, read and written synchronously. */
  value: <T>(encoding?: StateEncoding<T>): StateSpec<ValueState<T>> => declare({ kind: "value", value: encoding }),

  /** A running combination, such as `state.combining(sum())`, read and written synchronously. */
  combining: <Input, Accumulator, Output>(
    combineFn: CombineFn<Input, Accumulator, Output>,
    accumulator?: StateEncoding<Accumulator>,
  ): StateSpec<CombiningState<Input, Output>> =>
    declare({ kind: "combining", combineFn, value: accumulator ?? combineFn?.accumulatorCoder }),

  /** A buffer. Adding to it reads nothing. */
  bag: <T>(encoding?: StateEncoding<T>): StateSpec<BagState<T>> => declare({ kind: "bag", value: encoding }),

  /** Distinct values. */
  set: <T>(encoding?: StateEncoding<T>): StateSpec<SetState<T>> => declare({ kind: "set", key: encoding }),

  /** A value for each key. */
  map: <K, V>({ key, value }: EntryEncodings<K, V> = {}): StateSpec<MapState<K, V>> =>
    declare({ kind: "map", key, value }),

  /** Any number of values for each key. */
  multimap: <K, V>({ key, value }: EntryEncodings<K, V> = {}): StateSpec<MultimapState<K, V>> =>
    declare({ kind: "multimap", key, value }),

  /** Values sorted by a time, read and removed by range. */
  orderedList: <T>(encoding?: StateEncoding<T>): StateSpec<OrderedListState<T>> =>
    declare({ kind: "orderedList", value: encoding }),
};
