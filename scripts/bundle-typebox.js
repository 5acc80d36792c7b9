// Replaces tsc's dist/contract/typebox.js with a bundle. src/contract/typebox.ts says why.
import { readFileSync } from "node:fs";
import { build } from "vite";

await build({
  configFile: false,
  logLevel: "warn",
  build: {
    lib: { entry: "src/contract/typebox.ts", formats: ["es"], fileName: "typebox" },
    outDir: "dist/contract",
    emptyOutDir: false,
    minify: false,
    rolldownOptions: {
      output: { postBanner: `/*!\n${readFileSync("node_modules/typebox/license", "utf8")}\n*/` },
    },
  },
});
