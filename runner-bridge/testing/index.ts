export { collect, collectWindowed } from "./collect.js";
export type { Windowed } from "./gather.js";
