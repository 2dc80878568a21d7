#!/bin/sh
# noted.sh FOLDER NODE NAME PROGRAM…: runs a provider, and notes in FOLDER when it begins and ends each input.
# It waits for as long as FOLDER/hold-NODE-NAME has a line that the input has too.
set -eu
folder=$1 node=$2 name=$3 && shift 3
input=$(mktemp "$folder/input.XXXXXX")
cat >"$input"
job="$name $(cksum <"$input" | tr ' ' -) $node"
echo "$job" >>"$folder/begun"
while grep -qsFf "$folder/hold-$node-$name" "$input"; do sleep 0.1; done
"$@" <"$input"
echo "$job" >>"$folder/ended"
