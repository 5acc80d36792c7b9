import { LIMITS } from "../contract/limits.js";
import { NoisePower, SceneTargets } from "../contract/targets.js";
import { Type, type Static } from "../contract/typebox.js";
import { parse } from "../contract/validation.js";
import { Closed } from "../contract/values.js";

export const sceneFields = { targets: SceneTargets, noisePower: NoisePower };

const SceneFile = Closed({
  ...sceneFields,
  rangeBinCount: Type.Optional(Type.Integer({ minimum: 1, maximum: LIMITS.rangeBins })),
  seed: Type.Optional(Type.Integer({ minimum: 0, maximum: 2 ** 32 - 1 })),
});
type SceneFile = Static<typeof SceneFile>;

const SceneFiles = Type.Array(SceneFile, { minItems: 1 });

export const parseScene = (value: unknown): SceneFile => parse(SceneFile, value, "scene");

/** One scene, or a list of them for successive frames. */
export function parseScenes(value: unknown): SceneFile[] {
  return Array.isArray(value) ? parse(SceneFiles, value, "scenes") : [parseScene(value)];
}
