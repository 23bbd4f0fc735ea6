export { collect, collectWindowed } from "./collect.js";
export { type DrawPanesOptions, drawPanes } from "./draw-panes.js";
export type { Windowed } from "./gather.js";
export { type TestElement, type TestStream, testStream } from "./test-stream.js";
