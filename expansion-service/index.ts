export { type ServeOptions, serve, type TransformService } from "./serve.js";
