// ESLint keeps the folders in order. Its rules for circles pass over imports of types, so this does not.
import { readdirSync, readFileSync } from "node:fs";
import { posix, sep } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { projectPath } from "./support/cli.js";

/** Each circle of imports among these sources, as the files along it. */
function findCircles(sources: Map<string, string>): string[] {
  const circles: string[] = [];
  const done = new Set<string>();
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" → "));
    if (path.includes(file) || done.has(file)) return;
    for (const { fileName } of ts.preProcessFile(sources.get(file)!).importedFiles) {
      const imported = `${posix.join(posix.dirname(file), fileName.replace(/\.js$/, ""))}.ts`;
      if (fileName.startsWith(".") && sources.has(imported)) visit(imported, [...path, file]);
    }
    done.add(file);
  };
  for (const file of sources.keys()) visit(file, []);
  return circles;
}

test("no module of src/ imports itself by way of others", () => {
  const files = readdirSync(projectPath("src"), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => name.replaceAll(sep, "/"));
  const read = (file: string) => [file, readFileSync(projectPath(`src/${file}`), "utf8")] as const;
  expect(files).toContain("cli/rig.ts");
  expect(findCircles(new Map(files.map(read)))).toEqual([]);
});

test("a circle is found through types, re-exports and imports on demand", () => {
  const sources = new Map([
    ["a.ts", `import type { B } from "./room/b.js";`],
    ["room/b.ts", `export * from "./c.js";`],
    ["room/c.ts", `export const load = () => import("../a.js");`],
  ]);
  expect(findCircles(sources)).toEqual(["a.ts → room/b.ts → room/c.ts → a.ts"]);
});
