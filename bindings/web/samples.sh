#!/bin/sh
# Encodes the files that the example page shows. Usage: samples.sh CORPORA SITE
set -eu
fraccodec encode --overwrite "$1/jacksboro_3s.tif" "$2/hills.frac" --max-error 1
fraccodec encode --overwrite "$1/prairie_lidar_1m.tif" "$2/prairie.frac" --max-error 0.01
fraccodec encode --overwrite "$1/prairie_contours.geojson" "$2/contours.frac" --max-error 0.2
fraccodec encode --overwrite "$1/aegean.geojson" "$2/aegean.frac" --max-error 20m
fraccodec encode --overwrite "$1/grandcanyon_76m.tif" "$2/canyon.frac" --max-error 1
