#!/bin/sh
# Runs the network of {{quote .Scenario.Name}} from the files in this folder, as they are now, until interrupted.
# The contacts count from the present, and the nodes keep what their stores hold.
cd "$(dirname "$0")" || exit
epoch=$(date -u +%Y-%m-%dT%H:%M:%SZ)
started=
trap 'kill $started 2>/dev/null; wait; exit 0' INT TERM HUP

relay() {
	dtnd-ltp relay --plan actual.csv --epoch "$epoch" "$@" &
	started="$started $!"
}

node() {
	sed "s/^plan_epoch = .*/plan_epoch = $epoch/" "$1.toml" >"$1.new" && mv "$1.new" "$1.toml"
	dtnd-ltp run "$1.toml" >"$1.log" 2>&1 &
	started="$started $!"
}
{{range .Links}}{{if or .Forward.Schedule.EverUp .Back.Schedule.EverUp}}
relay --nodes {{.First.Number}},{{.Second.Number}} --listen {{.Forward.Listen}} --to {{.Forward.To}} --back-listen {{.Back.Listen}} --back-to {{.Back.To}}
{{- with .Forward.Conditions.Loss}} --loss {{printf "%f" .}}{{end}} --seed {{.Seed}} --memory {{.Memory}}
{{- end}}{{end}}
{{range .Nodes}}
{{if .LeftOut}}# {{end}}node {{.File}}
{{- end}}
wait
