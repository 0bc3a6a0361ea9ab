#!/bin/sh
# Compresses, decodes and checks a terrain and a coastline, into the current folder.
# Usage: demo.sh CORPORA, with fraccodec on the PATH.
set -eu
corpora=$1

run() {
    printf '\n$ fraccodec %s\n' "$*"
    fraccodec "$@"
}

run encode "$corpora/grandcanyon_76m.tif" canyon.frac --max-error 2 --overwrite
run decode canyon.frac canyon.tif --overwrite
run compare "$corpora/grandcanyon_76m.tif" canyon.frac
run decode canyon.frac canyon_overview.tif --scale 0.125 --overwrite
run decode canyon.frac canyon_4x.png --scale 4 --hillshade --overwrite

run encode "$corpora/aegean.geojson" coast.frac --max-error 50m --overwrite
run decode coast.frac coast_4x.geojson --scale 4 --overwrite
run decode coast.frac coast.svg --overwrite
run verify canyon.frac coast.frac

printf '\nThe files are in %s. Open canyon_4x.png and coast.svg.\n' "$PWD"
