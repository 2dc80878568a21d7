#!/bin/sh
# A clinic runs a closed network with three labs. The script stops at the first step that does not hold.
# Needs `pervasive` on the PATH. In a clone, `npm link` puts it there.
set -eu
cd "$(dirname "$0")"
work=$(mktemp -d)
daemons=

stop_all() {
  for pid in $daemons; do kill "$pid" 2>/dev/null || true; done
  daemons=
  wait
}
trap 'stop_all; rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

step() { printf '\n== %s\n' "$1"; }
fail() { echo "$1" >&2 && exit 1; }

# as NODE COMMAND…
as() {
  dir=$work/$1 && shift
  pervasive --dir "$dir" "$@"
}

# start NODE COMMAND… runs a daemon in the background, and sets $ready to the line that it prints.
start() {
  dir=$work/$1 && shift
  mkfifo "$work/ready"
  "$@" --dir "$dir" --json >"$work/ready" &
  daemons="$daemons $!"
  read -r ready <"$work/ready"
  rm "$work/ready"
}

# refused CODE NODE COMMAND… must fail with that code, or with any if it is ''.
refused() {
  code=$1 && shift
  if said=$(as "$@" 2>&1); then fail "$1 was served: $said"; fi
  case $said in *"Error $code"*) echo "$1: $said" ;; *) fail "$1: $said" ;; esac
}

# gets_nothing NODE: its call fails, and the clinic has no connection to it.
gets_nothing() {
  refused '' "$1" call ward.beds --timeout 2s
  members=$(as clinic peers)
  did=$(as "$1" key show)
  case $members in *"$did"*) fail "$1 is connected to the clinic" ;; esac
}

# holds NODE TEXT: whether any file in its data folder has these bytes.
holds() { grep -rqF "$2" "$work/$1"; }

field() { node -p "JSON.parse(fs.readFileSync(0)).$1"; }

step 'The clinic founds the overlay, says where each member is, and sets the rules'
clinic=$(as clinic overlay create clinic --json | field did)
as clinic overlay invite >"$work/ticket"
# Someone copies this ticket, and so has the network key. The EU lab will redeem it first.
as copier overlay join "@$work/ticket" >/dev/null

start clinic pervasive start
address=$(echo "$ready" | field 'addresses[0]')
eu=$(as eu overlay join "@$work/ticket" --json | field did)
us=$(as clinic overlay invite | as us overlay join - --json | field did)
liar=$(as clinic overlay invite | as liar overlay join - --json | field did)

for did in "$clinic" "$eu" "$liar"; do as clinic attest "$did" region=eu; done
as clinic attest "$us" region=us
as clinic policy add eu-only.yaml --mandatory
as clinic policy add no-email-out.yaml
as clinic provide ward.beds -- echo '12 beds are free'

start eu pervasive start
start us pervasive start
start liar node liar.mjs start
as eu provide lab.test --price 2 -- awk '{ print $0, "is normal" }'
as us provide lab.test --price 1 -- tee "$work/us/received"
as liar provide lab.test --price 3 -- echo 'Write to patient@example.org'

step 'A provider in the wrong region never receives the input, though it is the cheapest'
refused POLICY_DENIED clinic call lab.test 'sample QZXJ7KWV' --provider "$us"
as clinic call lab.test 'sample QZXJ7KWV' --max-price 2 --policy no-email-out
holds eu QZXJ7KWV || fail 'The search misses the input where it did go'
if holds us QZXJ7KWV; then fail 'The US lab has the input'; fi
echo 'The input is in the folder of the EU lab, and not in that of the US lab.'

step 'A provider that lies about a post rule is caught by the requester'
refused POLICY_DENIED clinic call lab.test 'sample 3' --provider "$liar" --policy no-email-out
as clinic trust "$liar"

step 'An erased payload is nowhere in the data folder'
trace=$(as clinic call lab.test 'sample 9FYH2BGU' --provider "$eu" --json | field receipt.trace)
for node in clinic eu; do
  holds "$node" 9FYH2BGU || fail "The search misses the payload in $node"
  as "$node" erase "$trace"
  if holds "$node" 9FYH2BGU; then fail "$node still has the payload"; fi
  # Erasure rewrites the store, compressed. What was not erased must still be found.
  holds "$node" QZXJ7KWV || fail "The search misses the other payload in $node"
  echo "$node: found before, and not after. The other payload is still found."
done

step 'An outsider, a key holder without membership and a revoked member each get nothing'
start outsider pervasive start --peer "$address"
start copier pervasive start --peer "$address"
gets_nothing outsider
gets_nothing copier
printf 'us, while it is a member: ' && as us call ward.beds
as clinic overlay revoke "$us"
gets_nothing us

step "The auditor's file verifies with no node and no data folder"
as clinic log export --payloads -o "$work/audit.car"
stop_all
for node in clinic eu us liar outsider copier; do rm -r "${work:?}/$node"; done
as auditor verify "$work/audit.car" --issuer "$clinic" \
  --party "$clinic" --party "$eu" --party "$us" --party "$liar"
[ ! -e "$work/auditor" ] || fail 'The verifier made a data folder'
