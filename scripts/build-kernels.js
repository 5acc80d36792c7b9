// Compiles each folder of src/kernels/assembly/ to dist/wasm/.
// Usage: node scripts/build-kernels.js [folder…]
import { readdirSync } from "node:fs";
import asc from "assemblyscript/asc";

const SOURCE = "src/kernels/assembly";
const named = process.argv.slice(2);
const folders = readdirSync(SOURCE, { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && (named.length === 0 || named.includes(entry.name)))
  .map((entry) => entry.name);

/** The fit kernels are built for each type of sample, by the numbers that one vector holds. */
const VARIANTS = { fit: { "fit-f32": ["--use", "LANES=4"], "fit-f64": ["--use", "LANES=2"] } };

for (const folder of folders) {
  for (const [name, options] of Object.entries(VARIANTS[folder] ?? { [folder]: [] })) {
    // Kernels allocate nothing: the caller owns the memory and passes addresses.
    const { error } = await asc.main(
      [
        ...[`${SOURCE}/${folder}/index.ts`, "--outFile", `dist/wasm/${name}.wasm`, ...options],
        ...["--enable", "simd", "--runtime", "stub", "--importMemory", "--use", "abort="],
        ...["--optimizeLevel", "3", "--shrinkLevel", "0", "--noAssert"],
        ...["--disableWarning", "112"], // Helpers pass v128 to each other, never to JavaScript.
      ],
      { stderr: process.stderr },
    );
    if (error) process.exit(1);
  }
}
