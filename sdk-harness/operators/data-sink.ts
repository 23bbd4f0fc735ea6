import type { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { ElementHeader } from "../../sdk/windowing/window.js";
import { portCoder } from "./data-port.js";
import type { DataOutput, Operator, OperatorSite } from "./operator.js";

/** Sends a collection to the runner. */
export function dataSink(site: OperatorSite): Operator {
  const [collectionId = ""] = Object.values(site.transform.inputs ?? {});
  const coder = portCoder(site, collectionId);
  const { element } = coder;
  let output: DataOutput;
  let current: ElementHeader;
  const withHeader = {
    encode(value: unknown, writer: ByteWriter): void {
      coder.writeHeader(current, writer);
      element.encode(value, writer);
    },
  };
  return {
    worksInCallersName: true,
    start(bundle) {
      output = bundle.dataOutput(site.transformId);
      return undefined;
    },
    receive(value, header) {
      current = header;
      return output.write(withHeader, value);
    },
  };
}
