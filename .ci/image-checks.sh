# Sourced by image.sh, once localhost/waybill is built.
config() { buildah inspect --type image localhost/waybill | jq -r ".Docker.config.$1"; }
mapfile -t ENTRYPOINT < <(config 'Entrypoint[]')
mapfile -t CMD < <(config 'Cmd[]')
mapfile -t HEALTH < <(config 'Healthcheck.Test[1:][]')
((${#HEALTH[@]} > 0)) || fail 'the image has no health check'
CONTAINER=$(buildah from --pull-never localhost/waybill)

# The container shares this machine's network, so both ports are moved to free ones.
admin_port=$(free_port)
MOUNT=()
inside() { buildah run --env PORT=0 --env "WAYBILL_ADMIN_PORT=$admin_port" "${MOUNT[@]}" "$CONTAINER" -- "$@"; }
waybill() { inside "${ENTRYPOINT[@]}" "$@"; }

# Sets FIRST to the container's first process, the one that an engine sends signals to.
start_container() {
  # shellcheck disable=SC2016 # The container's shell expands these.
  start inside sh -c 'echo $$ >/tmp/first && exec "$@"' sh "${ENTRYPOINT[@]}" "${CMD[@]}"
  FIRST=$(inside cat /tmp/first)
  # A server that listened on 127.0.0.1 alone would not answer here.
  URL=http://127.0.0.2:${URL##*:}
}

echo '-- what the image holds'
[[ $(config User) =~ ^[1-9][0-9]*(:[0-9]+)?$ ]] || fail "the user is not a number above 0: $(config User)"
expect 'it runs Node 24' v24. inside node --version
files=$(buildah mount "$CONTAINER")
[[ -z $(find "$files/opt" "$files/app" -name node_modules -prune -o -name examples -print) ]] ||
  fail 'examples/ is in the image'
for name in $(jq -r '.packages | to_entries[] | select(.value.dev) | .key' package-lock.json); do
  [[ ! -e $files/opt/waybill/$name ]] || fail "the development dependency $name is in the image"
done
echo "ok: no examples/ and no development dependency in $(du -sh "$files/opt/waybill")"

echo '-- with nothing mounted'
start_container
[[ $(stat -c %u "/proc/$FIRST") != 0 ]] || fail 'the server runs as root'
expect 'the example reads its database' 'Routes are data here.' get "$URL/posts/hello"
expect 'the example writes its database' '"name":"New"' \
  get "$URL/users" -d name=New -d email=new@example.com -d password=long-enough
expect 'probes answer on every interface' ok get "http://127.0.0.2:$admin_port/readyz"
inside "${HEALTH[@]}" || fail 'the health check fails on a running server'
stop "$FIRST"
! inside "${HEALTH[@]}" || fail 'the health check passes with no server'
expect 'other commands see the example' posts.show waybill routes

echo '-- with an app mounted read-only'
app=$WORK/app
install -d -o 1000 "$app"
MOUNT=(--volume "$app:/app")
! waybill check || fail 'an empty mount is taken for an app'
waybill new .
waybill make:migration create_notes
write_greeting() {
  echo "routes: [{ get: /greeting, respond: { text: $1 } }]" >"$app/manifests/greeting.yaml"
}
greets() { [[ $(get "$URL/greeting") == "$1" ]]; }
write_greeting before
MOUNT=(--volume "$app:/app:ro")
! inside touch /app/probe || fail 'the mount is not read-only'
waybill check
waybill test
# Without a writable /app, a migration at the start would end the server.
start_container
expect 'its TypeScript handler answers' 'Hello, image!' get "$URL/hello/image"
greets before || fail 'its manifest is not served'
write_greeting after
within 60 greets after || fail 'an edit to the manifest did not go live'
echo 'ok: an edit to the manifest goes live'
inside "${HEALTH[@]}" || fail 'the health check fails on a running server'
stop "$FIRST"

echo '-- restarted on a broken manifest, with a state folder'
# As an engine does for a new volume, which takes the owner and mode of the image's folder.
cp -a "$files/state" "$WORK/state"
MOUNT=(--volume "$app:/app:ro" --volume "$WORK/state:/state" --env WAYBILL_STATE_DIR=/state)
start_container
stop "$FIRST"
echo 'routes: [' >"$app/manifests/greeting.yaml"
start_container
expect 'the last good release answers' after get "$URL/greeting"
expect 'the log says so' '"event":"last-good"' cat "$LOG"
write_greeting mended
within 60 greets mended || fail 'the mend did not go live'
stop "$FIRST"

echo '-- with only manifests mounted'
rm "$app/manifests/routes.yaml"
MOUNT=(--volume "$app/manifests:/app/manifests:ro")
[[ $(waybill routes --json | jq -c 'map(.path)') == '["/greeting"]' ]] || fail 'the example mixes with the app'
echo 'ok: the example stays out of it'
