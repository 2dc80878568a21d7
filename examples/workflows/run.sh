#!/bin/sh
# A desk runs workflows over three other daemons, on this project's own manual. The script stops at the first
# step that does not hold. Each argument is one more workflow file to run there.
# Needs `pervasive` on the PATH. In a clone, `npm link` puts it there.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
docs=$here/../../docs
work=$(mktemp -d)
daemons=

trap 'for pid in $daemons; do kill "$pid" 2>/dev/null || true; done; wait; rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

step() { printf '\n== %s\n' "$1"; }
field() { node -p "JSON.parse(fs.readFileSync(0)).$1"; }
as() { dir=$work/$1 && shift && pervasive --dir "$dir" "$@"; }

# start NODE FLAGS… runs a daemon in the background, and sets $ready to the line that it prints.
start() {
  node=$1 && shift
  mkfifo "$work/ready"
  pervasive start --dir "$work/$node" --json "$@" >"$work/ready" &
  daemons="$daemons $!"
  read -r ready <"$work/ready"
  rm "$work/ready"
}

# serve NODE NAME PROGRAM FLAGS…
serve() {
  node=$1 name=$2 program=$3 && shift 3
  (cd "$here/providers" && as "$node" provide "$name" "$@" -- node "$program" >/dev/null)
}

step 'Four daemons start, and three of them offer programs'
start desk
address=$(echo "$ready" | field 'addresses[0]')
for node in north south editor; do start "$node" --peer "$address"; done
# A label is local, so each node that uses one gives it its meaning.
for node in desk north south; do
  as "$node" policy add "$here/../policies/no-personal-data.yaml" --as pol-PII-no-exfil >/dev/null
  as "$node" spec add "$here/summarize.contract.json" >/dev/null
done
for node in north south; do
  serve "$node" Summarize summarize.mjs --idempotent --output text/markdown --price 0.1
  serve "$node" cap-summarize-v1 summarize.mjs --price 0.2
done
serve editor FetchSections fetch-sections.mjs --idempotent --output texts.schema.json
serve editor MergeSummaries merge-summaries.mjs --idempotent --input texts.schema.json --output text/markdown
serve editor AttachReferences attach-references.mjs --idempotent --input joined.schema.json --output text/markdown
serve editor AttachCitations attach-citations.mjs --idempotent --input joined.schema.json --output text/markdown
as desk put "$docs/audit.md" --as doc-123
as desk put "$docs/policy.md" --as d1
as desk put "$docs/trust.md" --as d2
as desk put "$docs/store.md" --as d3

step 'The plan says who would do each step, and at what cost'
as desk plan "$here/digest.yaml" --input doc=cid:doc-123

step 'The run gives a digest, and evidence that verifies with no node'
as desk run "$here/digest.yaml" --input doc=cid:doc-123
trace=$(as desk workflow runs --json | field 'runs[0].trace')
as desk export "$trace" -o "$work/digest.car"
as auditor verify "$work/digest.car"

step 'A registered workflow imports a macro, and waits for a person'
as desk workflow publish "$here/condense.yaml" --as condense
as desk workflow add "$here/reviewed-briefing.yaml"
run=$(as desk workflow run ReviewedBriefing --input docs=cid:d1 --input docs=cid:d3 --detach)
while [ "$(as desk workflow show "$run" --json | field status)" = running ]; do sleep 1; done
as desk workflow show "$run"
as desk workflow approve "$run" --reason 'It reads well'
as desk workflow wait "$run"

step 'A workflow is a capability too'
as desk workflow add "$here/digest.yaml"
as desk workflow provide Digest --capability text.digest --price 2
as editor call text.digest "@$docs/store.md"

for file in "$@"; do
  step "$file"
  as desk run "$file"
done
