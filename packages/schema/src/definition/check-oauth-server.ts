import type { Report } from "../findings.ts";
import type { Definition } from "./model.ts";

export function checkOAuthServer(_definition: Definition, _report: Report): void {}
