import { expect, it } from "vitest";
import { UndoList } from "./undo-list.js";

it("undoes everything once, the latest first, also past a failure", async () => {
  const undone = [];
  const undos = new UndoList();
  undos.add(() => undone.push("first"));
  undos.add(() => Promise.reject(new Error("stuck")));
  undos.add(async () => undone.push("last"));
  await expect(undos.run()).rejects.toThrow("stuck");
  await undos.run();
  expect(undone).toEqual(["last", "first"]);
});
