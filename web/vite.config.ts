import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { brotliCompress, constants, gzip } from "node:zlib";
import react from "@vitejs/plugin-react";
import { defineConfig, type Plugin } from "vite";

// Higher qualities gain little, and slow every build.
const BROTLI = { params: { [constants.BROTLI_PARAM_QUALITY]: 5 } };

/** Writes each text asset compressed too, so that no request has to. Browsers take only gzip over plain HTTP. */
const precompress: Plugin = {
  name: "precompress",
  async writeBundle({ dir = "" }, bundle) {
    const texts = Object.values(bundle).filter(({ fileName }) => /\.(js|css|ttf)$/.test(fileName));
    const writes = texts.map(async (file) => {
      const content = file.type === "chunk" ? file.code : file.source;
      const path = join(dir, file.fileName);
      await writeFile(`${path}.br`, await promisify(brotliCompress)(content, BROTLI));
      await writeFile(`${path}.gz`, await promisify(gzip)(content));
    });
    await Promise.all(writes);
  },
};

export default defineConfig({
  plugins: [react(), precompress],
  // monaco-yaml imports Monaco by a path that Monaco no longer exports.
  resolve: { alias: { "monaco-editor/esm/vs": "monaco-editor" } },
  worker: { format: "es" },
  // Found only once the editor opens, it would reload the page.
  optimizeDeps: { include: ["monaco-yaml/yaml.worker.js"] },
  build: {
    // A subset of a font is then fetched only if a page needs it.
    assetsInlineLimit: 0,
    // Monaco is this large, and loads only with the Definition tab.
    chunkSizeWarningLimit: 4500,
    reportCompressedSize: false,
  },
  server: {
    host: "127.0.0.1",
    // The Host header stays as it is, so that the BFF sees a request from its own origin.
    proxy: { "/api/": { target: `http://127.0.0.1:${process.env.POSTERN_PORT ?? 3000}` } },
  },
});
