import type { Report } from "../findings.ts";
import type { Definition } from "./model.ts";

export function checkProtectedResource(_definition: Definition, _report: Report): void {}
