export { collect, collectWindowed } from "./collect.js";
export { type DrawOptions, drawPanes } from "./draw-panes.js";
export type { Windowed } from "./gather.js";
export { type TestElement, type TestStream, testStream } from "./test-stream.js";
