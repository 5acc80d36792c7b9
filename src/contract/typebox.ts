// TypeBox comes as 700 modules, and loading them took 30% of a short command's time, since each
// thread does so again. So it is imported here alone, and the build bundles it into this module.
export { Type } from "typebox";
export type * from "typebox";
