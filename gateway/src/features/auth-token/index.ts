export { confirmKey, identifyCaller, requireKey, stripKey } from "../authentication/index.ts";
