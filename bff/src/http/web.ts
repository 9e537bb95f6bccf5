import { existsSync } from "node:fs";
import { join, sep } from "node:path";
import serveFiles from "@fastify/static";
import type { FastifyInstance } from "fastify";
import { ApiError } from "./errors.ts";

const PAGE = "index.html";
/** The build puts a hash of its content in the name of every file here. */
const ASSETS = "assets";

/** Serves the built dashboard. A path that is no file is one of its pages, which the browser draws. */
export async function webRoutes(app: FastifyInstance, { folder }: { folder: string }): Promise<void> {
  await app.register(serveFiles, {
    root: folder,
    cacheControl: false,
    dotfiles: "ignore",
    preCompressed: true,
    setHeaders(reply, file) {
      const isHashed = file.startsWith(join(folder, ASSETS, sep));
      void reply.header("cache-control", isHashed ? "public, max-age=31536000, immutable" : "no-cache");
    },
  });
  // Before the body is read: nobody has been asked for credentials here.
  app.addHook("onRequest", async ({ method }) => {
    if (method !== "GET" && method !== "HEAD") throw new ApiError(404, "Not Found");
  });
  app.setNotFoundHandler(({ url }, reply) => {
    if (url.startsWith(`/${ASSETS}/`)) throw new ApiError(404, "Not Found");
    if (!existsSync(join(folder, PAGE)))
      throw new ApiError(503, "The dashboard's pages are not built: run npm run build");
    return reply.sendFile(PAGE);
  });
}
