import type { MonitoringInfo } from "../../proto/messages.js";
import { METRIC_LABELS } from "../../proto/urns.js";
import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { Metrics } from "../../sdk/steps/context.js";
import { Counter, Distribution, Gauge, type MetricCell, StringSet } from "./metric-cells.js";

const DEFAULT_NAMESPACE = "user";

/** One step's user metrics. They outlive a bundle, so that a step may keep one from `setup`; their values do not. */
export class StepMetrics {
  /** What the step is given. */
  readonly api: Metrics = {
    counter: this.#finder(Counter),
    distribution: this.#finder(Distribution),
    gauge: this.#finder(Gauge),
    stringSet: this.#finder(StringSet),
  };
  readonly #cells: { readonly cell: MetricCell; readonly labels: Record<string, string> }[] = [];

  constructor(private readonly transformId: string) {}

  reset(): void {
    for (const { cell } of this.#cells) {
      if (cell.isUsed) cell.reset();
      cell.isUsed = false;
    }
  }

  /** The metrics that this bundle has touched. */
  report(): MonitoringInfo[] {
    return this.#cells
      .filter(({ cell }) => cell.isUsed)
      .map(({ cell, labels }) => {
        const writer = new ByteWriter(32);
        cell.encode(writer);
        return { urn: cell.urn, type: cell.type, labels, payload: writer.toBytes() };
      });
  }

  #finder<Cell extends MetricCell>(Kind: new (name: string) => Cell): (name: string, namespace?: string) => Cell {
    const namespaces = new Map<string, Map<string, Cell>>();
    const create = (name: string, namespace: string): Cell => {
      if (typeof name !== "string" || typeof namespace !== "string" || name === "" || namespace === "") {
        throw new BeamlineError("usage", "A metric's name and namespace must be strings that are not empty.");
      }
      const cell = new Kind(name);
      namespaces.set(namespace, (namespaces.get(namespace) ?? new Map<string, Cell>()).set(name, cell));
      const { transform, namespace: namespaceLabel, name: nameLabel } = METRIC_LABELS;
      this.#cells.push({
        cell,
        labels: { [transform]: this.transformId, [namespaceLabel]: namespace, [nameLabel]: name },
      });
      return cell;
    };
    return (name, namespace = DEFAULT_NAMESPACE) => namespaces.get(namespace)?.get(name) ?? create(name, namespace);
  }
}
