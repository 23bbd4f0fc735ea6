import type { MonitoringInfo, ProcessBundleProgressResponse } from "../../proto/messages.js";

/** Gives each metric an id that holds for as long as the connection. */
export class ShortIds {
  readonly #ids = new Map<string, string>();
  readonly #identities = new Map<string, MonitoringInfo>();

  /** Metrics in both forms: Flink and Spark read only the long one, Prism only the short. */
  bothWays(infos: MonitoringInfo[]): ProcessBundleProgressResponse {
    const monitoringData: Record<string, Uint8Array> = {};
    for (const info of infos) monitoringData[this.#idOf(info)] = info.payload ?? new Uint8Array();
    return { monitoringInfos: infos, monitoringData };
  }

  /** The metrics behind the ids that are known, without values. */
  describe(ids: readonly string[]): Record<string, MonitoringInfo> {
    return Object.fromEntries(
      ids.flatMap((id) => {
        const identity = this.#identities.get(id);
        return identity ? [[id, identity]] : [];
      }),
    );
  }

  #idOf({ urn, type, labels = {} }: MonitoringInfo): string {
    const key = JSON.stringify([urn, ...Object.values(labels)]);
    let id = this.#ids.get(key);
    if (id === undefined) {
      id = `m${this.#ids.size}`;
      this.#ids.set(key, id);
      this.#identities.set(id, { urn, type, labels });
    }
    return id;
  }
}
