import { createRequire } from "node:module";
import { extname } from "node:path";
import { pathToFileURL } from "node:url";

export interface ThreadEntry {
  /** A file URL. */
  filename: string;
  execArgv: string[];
}

/** How to start the module `name`, which lies beside the caller, as a thread: built or as source. */
export function threadEntry(callerUrl: string, name: string): ThreadEntry {
  const extension = extname(callerUrl);
  return {
    filename: new URL(name + extension, callerUrl).href,
    execArgv: extension === ".ts" ? ["--import", typeScriptLoader()] : [],
  };
}

/** On Node.js 20, `--import tsx` does nothing inside a thread. */
function typeScriptLoader(): string {
  const tsx = pathToFileURL(createRequire(import.meta.url).resolve("tsx/package.json"));
  const api = new URL("dist/esm/api/index.mjs", tsx).href;
  const source = `import { register } from ${JSON.stringify(api)}; register();`;
  return `data:text/javascript,${encodeURIComponent(source)}`;
}
