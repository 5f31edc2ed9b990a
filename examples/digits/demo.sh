#!/bin/sh
# Trains PCA on the digits with a coordinator and two worker processes.
# Usage: demo.sh RSPIDER FOLDER
set -eu
rspider=$1 out=$2
data=$(dirname "$0")/digits.csv.gz
mkdir -p "$out"
: >"$out/coordinator.log"

# Port 0 takes any free port, which the coordinator's log then names.
"$rspider" coordinator "$data" --drop 65 --rank 10 --out "$out/model" --overwrite \
	--job digits --workers 2 --listen 127.0.0.1:0 --timeout 1m 2>"$out/coordinator.log" &
coordinator=$!
trap 'kill $coordinator 2>/dev/null || true; cat "$out/coordinator.log" >&2' EXIT
until url=$(grep -o 'nats://[0-9.:]*' "$out/coordinator.log"); do
	kill -0 $coordinator
	sleep 0.1
done

"$rspider" worker --job digits --nats "$url" --threads 1 --timeout 1m --log-level warn &
first=$!
"$rspider" worker --job digits --nats "$url" --threads 1 --timeout 1m --log-level warn &
second=$!
wait $coordinator
wait $first
wait $second
trap - EXIT

"$rspider" transform "$out/model" "$data" --out "$out/scores.csv"
head -n 4 "$out/scores.csv" | cut -d, -f1-3
