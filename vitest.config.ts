import { fileURLToPath } from "node:url";
import { normalizePath, type Plugin } from "vite";
import { defineConfig } from "vitest/config";

const [SRC, DIST] = ["src/", "dist/"].map((folder) =>
  normalizePath(fileURLToPath(new URL(folder, import.meta.url))),
);

/**
 * Gives a test that imports a module of src/ its build in dist/, which Node.js loads by itself.
 * Vite's transform turns each use of an import into a getter's call, which slows numeric loops, and
 * a thread started from source has to load a compiler first.
 */
const builtModules: Plugin = {
  name: "built-modules",
  enforce: "pre",
  async resolveId(source, importer) {
    const id = (await this.resolve(source, importer))?.id;
    if (!id?.startsWith(SRC) || id.startsWith(`${SRC}dashboard/`)) return null;
    return DIST + id.slice(SRC.length).replace(/\.ts$/, ".js");
  },
};

export default defineConfig({
  plugins: [builtModules],
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/build.ts",
    server: { deps: { external: [new RegExp(`^${DIST.replace(/\W/g, "\\$&")}`)] } },
    forceRerunTriggers: [`${SRC}**`],
    // Files share a process, and so load and optimize the code once. A test undoes what it changes.
    isolate: false,
    unstubGlobals: true,
    // For the servers that tests start as processes. One test turns it on.
    env: { SLOWTIME_WARM_UP: "off" },
    maxWorkers: "100%",
    // No test measures time. These limits only end one that hangs.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
