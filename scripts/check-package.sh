#!/usr/bin/env bash
# Installs the last commit outside the checkout as users do, from a tarball and from a git URL.
# Each copy must estimate a file, be importable, serve the dashboard and lock its data directory.
# Needs the npm registry.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
server=
trap '[[ -z $server ]] || kill "$server"; rm -rf "$scratch"' EXIT
export npm_config_audit=false npm_config_fund=false npm_config_loglevel=error

check() {
  mkdir "$scratch/$1" && cd "$scratch/$1"
  echo '{ "type": "module" }' >package.json
  npm install "$2"
  cp "$scratch"/clone/examples/{radar,scene}.json .
  local slowtime=node_modules/.bin/slowtime

  $slowtime simulate scene.json --radar radar.json --output frame.npy
  $slowtime estimate frame.npy --radar radar.json --format json >result.json
  node --input-type=module <<'JS'
    import assert from "node:assert";
    import { readFileSync } from "node:fs";
    import { createRadar } from "slowtime";
    const read = (name) => JSON.parse(readFileSync(name, "utf8"));
    const bins = (name) => read(name).targets.map(({ rangeBin }) => rangeBin);
    assert.deepEqual(bins("result.json"), bins("scene.json"));
    assert.equal(createRadar(read("radar.json")).codeId, read("result.json").codeId);
JS

  mkfifo output
  $slowtime serve --port 0 --workers 1 --log-level warn >output &
  server=$!
  local line page assets
  exec 3<output
  read -r -t 120 line <&3
  local url=${line##* }
  page=$(curl -fsS "$url/")
  assets=$(grep -oE 'assets/[^"]+\.(js|css)' <<<"$page")
  for path in $assets docs readyz; do curl -fsSL -o /dev/null "$url/$path"; done
  # The lock is a native addon, without which a second server would start.
  local status=0
  timeout 120 $slowtime serve --port 0 --workers 1 2>refusal.txt || status=$?
  ((status == 4)) || { echo "A second server ended with $status." && exit 1; }
  grep "Another server" refusal.txt
  kill "$server" && wait "$server"
  server=
  echo "From the $1: slowtime estimates a file and serves the dashboard."
}

git clone --quiet "$project" "$scratch/clone"
cd "$scratch/clone"
npm ci --ignore-scripts
npm pack --pack-destination "$scratch" >/dev/null # Builds, by way of `prepare`.
check tarball "$scratch"/slowtime-*.tgz
check git-url "git+file://$scratch/clone"
