#!/bin/sh
# Two daemons on this machine: a shop serves a program, and a buyer calls it and keeps the evidence.
# Needs `pervasive` on the PATH. In a clone, `npm link` puts it there.
set -eu
cd "$(dirname "$0")"
work=$(mktemp -d)
shop=$work/shop
buyer=$work/buyer

finish() {
  for dir in "$buyer" "$shop"; do pervasive stop --dir "$dir" >/dev/null 2>&1 || true; done
  wait
  rm -rf "$work"
}
trap finish EXIT

# Starts a daemon in the background, and sets $ready to the line that it prints when it is ready.
start() {
  mkfifo "$work/ready"
  pervasive start --json --config settings.json "$@" >"$work/ready" &
  read -r ready <"$work/ready"
  rm "$work/ready"
}

start --dir "$shop"
address=$(node -p 'JSON.parse(process.argv[1]).addresses[0]' "$ready")
pervasive provide order.total --dir "$shop" --input order.schema.json --output application/json \
  --price 0.5 --idempotent --description 'Adds up an order.' -- node total.mjs

start --dir "$buyer" --peer "$address"
pervasive discover --dir "$buyer" --input order.schema.json --max-price 1
pervasive call order.total @order.json --dir "$buyer"

trace=$(pervasive receipts --dir "$buyer" --json | node -p 'JSON.parse(fs.readFileSync(0)).receipts[0].trace')
pervasive export "$trace" --dir "$buyer" --prove --no-payloads -o "$work/order.car"
pervasive verify "$work/order.car"
