# Installs Waybill from a tarball and from a git URL, outside the checkout, and uses it. Git gives the last commit.
source "$(dirname "$0")/common.sh"

# use_in FOLDER COMMAND...: makes an app there with that `waybill`, and serves it.
use_in() {
  local waybill=("${@:2}") file
  cd "$1"
  "${waybill[@]}" new app
  cd app
  "${waybill[@]}" make:controller OrderItem
  "${waybill[@]}" make:migration create_notes
  cat >manifests/notes.yaml <<'YAML'
models:
  note: { table: notes }
routes:
  - resource: /order-items
    handler: order_item
  - post: /notes
    handler: notes.store
  - get: /notes/{note}
    handler: notes.show
YAML
  cat >handlers/notes.ts <<'TS'
import { json, type Handler } from 'waybill'

export const store: Handler = async ({ models }) => json(await models.note.create({ id: 7 })).status(201)
export const show: Handler = ({ params }) => params.note
TS
  "${waybill[@]}" check
  start "${waybill[@]}" serve --migrate --port 0 --admin-port 0
  expect 'the new app answers' 'Waybill is running' get "$URL/"
  expect 'the new controller answers' order_item get "$URL/order-items"
  expect 'a row is written' '{"id":7}' get -X POST "$URL/notes"
  expect 'the row is read' '{"id":7}' get "$URL/notes/7"
  for file in "$ROOT"/server/admin/page/*; do
    file=${file##*/}
    get "$ADMIN/${file%index.html}" | cmp - "$ROOT/server/admin/page/$file" || fail "the admin port lacks $file"
  done
  echo "ok: the admin page's files are served"
  stop "$JOB"
}

echo '-- from a tarball, globally'
npm pack --silent --pack-destination "$WORK"
tarball=$(echo "$WORK"/waybill-*.tgz)
tar --list --file "$tarball" >"$WORK/listing"
! grep -E '^package/(examples|test|bench)/' "$WORK/listing" || fail 'the tarball holds more than the product'
npm install --global --prefix "$WORK/global" --engine-strict --allow-scripts=better-sqlite3,esbuild "$tarball"
use_in "$WORK/global" "$WORK/global/bin/waybill"

echo '-- from a git URL, as a dependency'
git clone --quiet "$ROOT" "$WORK/clone"
mkdir "$WORK/project"
cd "$WORK/project"
echo '{ "private": true, "allowScripts": { "better-sqlite3": true, "esbuild": true } }' >package.json
npm install --engine-strict "git+file://$WORK/clone"
use_in "$WORK/project" "$WORK/project/node_modules/.bin/waybill"
