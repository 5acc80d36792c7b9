// Vitest's global setup. Tests run the code in dist/, so this first brings dist/ up to date. It
// compiles only what has changed and checks no types, where `npm run build` takes ten times as long.
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import type { TestProject } from "vitest/node";

export default async function setup(project: TestProject) {
  const build = async () => {
    await buildModules(project.config.root);
    bundleTypebox(project.config.root);
    buildKernels(project.config.root);
  };
  project.onTestsRerun(build);
  await build();
}

/** Compiles each module as `tsc` does, and removes those whose source is gone. */
export async function buildModules(root: string) {
  const modulesIn = (folder: string, extension: string) =>
    filesIn(join(root, folder))
      .filter((name) => name.endsWith(extension) && !name.endsWith(".d.ts"))
      .filter((name) => !/^(dashboard|kernels\/assembly)\//.test(name))
      .map((name) => name.slice(0, -extension.length));
  const sourceOf = (name: string) => join(root, "src", `${name}.ts`);
  const outputOf = (name: string) => join(root, "dist", `${name}.js`);
  const configFile = join(root, "tsconfig.json");

  const modules = modulesIn("src", ".ts");
  for (const name of modulesIn("dist", ".js")) if (!modules.includes(name)) rmSync(outputOf(name));
  const stale = modules.filter((name) => isStale(outputOf(name), [sourceOf(name), configFile]));
  if (stale.length === 0) return;

  const { default: ts } = await import("typescript");
  const { config } = ts.readConfigFile(configFile, ts.sys.readFile);
  // One file alone cannot tell from package.json that it is an ES module.
  const compilerOptions = { ...config.compilerOptions, module: "ESNext", rootDir: root };
  for (const name of stale) {
    const options = { compilerOptions, fileName: sourceOf(name), reportDiagnostics: true };
    const result = ts.transpileModule(readFileSync(sourceOf(name), "utf8"), options);
    if (result.diagnostics?.length) {
      throw new Error(ts.formatDiagnostics(result.diagnostics, ts.createCompilerHost({})));
    }
    mkdirSync(dirname(outputOf(name)), { recursive: true });
    writeFileSync(outputOf(name), result.outputText);
  }
}

function bundleTypebox(root: string) {
  if (readFileSync(join(root, "dist/contract/typebox.js"), "utf8").includes('from "typebox"')) {
    execFileSync(process.execPath, ["scripts/bundle-typebox.js"], { cwd: root, stdio: "inherit" });
  }
}

/** Kernels share files, so a change to any of them builds them all. */
function buildKernels(root: string) {
  const [folder, script] = [join(root, "src/kernels/assembly"), "scripts/build-kernels.js"];
  const names = filesIn(folder);
  const sources = [join(root, script), ...names.map((name) => join(folder, name))];
  const kernels = names.filter((name) => name.endsWith("/index.ts")).map(dirname);
  const built = filesIn(join(root, "dist/wasm"));
  const isFresh = (name: string) =>
    built.some((file) => file.startsWith(name) && !isStale(join(root, "dist/wasm", file), sources));
  if (!kernels.every(isFresh)) {
    execFileSync(process.execPath, [script], { cwd: root, stdio: "inherit" });
  }
}

/** A source's `ctime` also moves when an older file is renamed or copied into its place. */
function isStale(output: string, sources: string[]) {
  const builtMs = statSync(output, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return sources.some((source) => statSync(source).ctimeMs >= builtMs);
}

function filesIn(folder: string) {
  mkdirSync(folder, { recursive: true });
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return names.map((name) => name.replaceAll(sep, "/"));
}
