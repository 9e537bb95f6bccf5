import type { FastifyInstance } from "fastify";
import type { Runtime } from "../../runtime.ts";
import type { DefinitionWriter } from "../definition-writer.ts";
import type { KeyService } from "../keys/service.ts";

export function certificateRoutes(
  _app: FastifyInstance,
  _runtime: Runtime,
  _writers: { keys: KeyService; writer: DefinitionWriter },
): void {}
