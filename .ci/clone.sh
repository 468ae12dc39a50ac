# Does what the README tells a newcomer to do, in a clone of the last commit.
source "$(dirname "$0")/common.sh"

git clone --quiet "$ROOT" "$WORK/clone"
cd "$WORK/clone"
PORT=0 start npm start
expect 'the example reads its database' 'Routes are data here.' get "$URL/posts/hello"
expect 'the example greets' 'Hello from routes.yaml' get "$URL/hello"

greets_anew() { [[ $(get "$URL/hello") == 'Hello again' ]]; }
sed --in-place 's/Hello from routes.yaml/Hello again/' manifests/routes.yaml
within 60 greets_anew || fail 'an edit to manifests/routes.yaml did not go live'
echo 'ok: an edit to manifests/routes.yaml goes live'
stop "$PID"
