import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

/** The folders of `src/`, from the bottom up. Each may import those in the rows before its own. */
const rows = [
  ["contract", "math"],
  ["kernels"],
  ["radar"],
  ["signal"],
  ["estimation", "calibration", "tracking", "design", "imaging", "scoring"],
  ["formats"],
  ["pipeline"],
  ["runtime"],
  ["server"],
  ["cli"],
];

/** What each folder may import. */
const layers = {
  ...Object.fromEntries(
    rows.flatMap((row, index) => row.map((folder) => [folder, rows.slice(0, index).flat()])),
  ),
  dashboard: [],
};

function layerRule([folder, allowed]) {
  const patterns = Object.keys(layers)
    .filter((other) => other !== folder && !allowed.includes(other))
    .map((other) => ({
      regex: `^(\\.\\./)+${other}/`,
      allowTypeImports: folder === "dashboard" && other === "contract",
      message: `${folder}/ may not import ${other}/: see docs/architecture.md.`,
    }));
  // The rule for imports passes over those on demand.
  const onDemand = patterns.map(({ regex, message }) => ({
    selector: `ImportExpression[source.value=/${regex.replaceAll("/", "\\x2f")}/]`,
    message,
  }));
  return {
    files: [`src/${folder}/**/*.ts`],
    ignores: ["src/kernels/assembly/**"],
    rules: {
      "@typescript-eslint/no-restricted-imports": ["error", { patterns }],
      "no-restricted-syntax": ["error", ...onDemand],
    },
  };
}

export default defineConfig(
  { ignores: ["dist", "data"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ["**/*.js"],
    languageOptions: { globals: { console: "readonly", process: "readonly", URL: "readonly" } },
  },
  {
    files: ["src/**/*.ts"],
    ignores: ["src/kernels/assembly/**"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  {
    files: ["src/**/*.ts"],
    ignores: ["src/contract/typebox.ts"],
    rules: {
      "no-restricted-imports": [
        "error",
        {
          name: "typebox",
          allowTypeImports: true,
          message: "Import contract/typebox.js, which loads faster.",
        },
      ],
    },
  },
  Object.entries(layers).map(layerRule),
);
