#!/bin/sh
# Rebuilds the parts of d3 that the report carries, with their licences. It needs npm.
set -e
target=$(cd "$(dirname "$0")/.." && pwd)/simulator/migrasim/viz/reporting/web/d3.min.js
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"
npm install --silent esbuild@0.28 d3-array@3 d3-axis@3 d3-dsv@3 d3-scale@4 d3-selection@3 \
  d3-shape@3 d3-zoom@3
cat > parts.js <<'END'
export {extent, greatest, least, max, min, quantileSorted, range, sort, sum} from "d3-array";
export {axisBottom, axisLeft} from "d3-axis";
export {csvFormatRows} from "d3-dsv";
export {scaleLinear, scaleUtc} from "d3-scale";
export {pointer, select} from "d3-selection";
export {area, line} from "d3-shape";
export {zoom, zoomIdentity} from "d3-zoom";
END
{
  echo "/* Parts of d3, built by scripts/bundle_d3.sh from:"
  npm ls --all | grep -oE '(d3-[a-z-]+|internmap)@[0-9.]+' | sort -u | xargs | fold -s -w 100
  echo
  cat node_modules/d3-*/LICENSE node_modules/internmap/LICENSE | grep '^Copyright' | sort -u
  tail -n +2 node_modules/d3-array/LICENSE
  printf '\nd3-ease:\n\n'
  cat node_modules/d3-ease/LICENSE
  echo "*/"
  npx esbuild parts.js --bundle --minify --global-name=d3 --target=es2020
} > "$target"
