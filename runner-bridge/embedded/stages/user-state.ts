import type { StateKey, StateRequest, StateResponse } from "../../../proto/messages.js";
import { bytesOf, keyOf, pageOf } from "../storage/pages.js";

/** Up to this size a bag is a string, a character for each byte. An array of one typed array costs ten times as much. */
const SMALL_BAG_BYTES = 512;

/** What has been appended, in order. */
type Bag = string | Uint8Array[];

/** Takes back one write. */
export type Undo = () => void;

/** The part of a state key that names a user's state, if it does. */
export function userStateKey({
  bagUserState,
  multimapUserState,
  multimapKeysUserState,
}: StateKey = {}): StateKey["multimapUserState"] | undefined {
  return bagUserState ?? multimapUserState ?? multimapKeysUserState;
}

/** The bags and multimaps of all keys in one window of one step. */
export class WindowState {
  private readonly bags = new Map<string, Bag>();
  private readonly multimaps = new Map<string, Map<string, Bag>>();

  /** Answers a request for user state. If there is a `journal`, each write adds to it how to take it back. */
  answer(request: StateRequest, journal: Undo[] | undefined): StateResponse {
    const { stateKey = {}, get } = request;
    const { userStateId = "", key, mapKey } = userStateKey(stateKey) ?? {};
    const id = `${userStateId.length}:${userStateId}${keyOf(key)}`;
    if (stateKey.bagUserState) return answerBag(this.bags, id, request, journal);
    const entries = this.multimaps.get(id) ?? new Map<string, Bag>();
    if (stateKey.multimapKeysUserState) {
      if (get) return { get: pageOf([...entries.keys()].map(bytesOf), get.continuationToken) };
      write(this.multimaps, id, undefined, journal);
      return { clear: {} };
    }
    const response = answerBag(entries, keyOf(mapKey), request, journal);
    if (!get) write(this.multimaps, id, entries.size > 0 ? entries : undefined, journal);
    return response;
  }
}

function answerBag(bags: Map<string, Bag>, id: string, { get, append }: StateRequest, journal?: Undo[]): StateResponse {
  if (!get && !append) {
    write(bags, id, undefined, journal);
    return { clear: {} };
  }
  const bag = bags.get(id) ?? "";
  if (get) return { get: typeof bag === "string" ? { data: bytesOf(bag) } : pageOf(bag, get.continuationToken) };
  // Either way a copy, since the request's bytes may be a view that would keep a whole message alive.
  const data = append?.data ?? new Uint8Array();
  if (typeof bag !== "string") {
    bag.push(new Uint8Array(data));
    journal?.push(() => bag.pop());
  } else if (bag.length + data.length <= SMALL_BAG_BYTES) write(bags, id, bag + keyOf(data), journal);
  else write(bags, id, [new Uint8Array(Buffer.concat([bytesOf(bag), data]))], journal);
  return { append: {} };
}

function write<T>(map: Map<string, T>, id: string, value: T | undefined, journal?: Undo[]): void {
  if (journal) {
    const before = map.get(id);
    journal.push(() => write(map, id, before));
  }
  if (value === undefined) map.delete(id);
  else map.set(id, value);
}
