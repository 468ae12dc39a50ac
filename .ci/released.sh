# Checks the two promises: what was written for a release runs on today's build, and what it stored opens.
# With `--stored`, the releases' own tests are left out, which take as long as ours.
source "$(dirname "$0")/common.sh"

# A commit for each release, with the tests of what it could store. CONTRIBUTING.md says when to add one.
declare -A RELEASES=(
  [4504fd5]='rows'
  [4f05101]='rows logins state-folder'
)
# These read the release's own source, manual or schema, and hold today's build against that.
ABOUT_ITS_OWN_FILES='test/(architecture|docs/complete|generate/schema)\.test\.js'
# This one wires a module of the release's own server to today's app.
OF_ITS_OWN_SERVER='an upload that takes longer than a request may'
# This one looks for the elements of the first admin page. A page's markup is no promise.
OF_ITS_OWN_PAGE='the admin page lists, searches and follows edits by itself'

# build_release COMMIT FOLDER: with its own dependencies.
build_release() {
  mkdir "$2"
  git archive "$1" | tar --extract --directory "$2" || fail "this clone lacks the commit $1; fetch the whole history"
  (cd "$2" && npm ci --include=dev && npm ci --include=dev --prefix examples/inertia) >"$WORK/install-$1.log" 2>&1 ||
    fail "$1 does not install: $(tail "$WORK/install-$1.log")"
}

# enter_with_todays_build COMMIT: a copy of the release, in which its tests meet today's build.
enter_with_todays_build() {
  local corrections=$ROOT/.ci/corrections/$1.patch
  cp -a "$CACHE/$(name_of "$1")" "$WORK/$1"
  cd "$WORK/$1"
  # What its tests import from inside the server is no promise, and stays as it was.
  mv dist own-dist
  npm pkg set 'imports.#server/*=./own-dist/server/*'
  ln -s "$ROOT/dist" dist
  # Its tests look inside these, so they must have the copies that today's build loads.
  for package in pg mysql2 better-sqlite3 @koa/router @node-rs/argon2; do
    [[ -e node_modules/$package ]] || continue
    rm -r "node_modules/$package"
    ln -s "$ROOT/node_modules/$package" "node_modules/$package"
  done
  # Where a release gave a wrong result and a test expected it, the patch has the right one.
  [[ ! -e $corrections ]] || git apply "$corrections"
}

# A native module fits one Node version only.
name_of() { echo "release-$1-node-$(node --print process.versions.modules)"; }

builds=()
for release in "${!RELEASES[@]}"; do
  cached "$(name_of "$release")" build_release "$release" &
  builds+=("$!")
done
for build in "${builds[@]}"; do wait "$build"; done

for release in "${!RELEASES[@]}"; do
  echo "-- what $release stored"
  cd "$ROOT"
  stored=()
  for name in ${RELEASES[$release]}; do stored+=("test/promises/$name.js"); done
  TEST_RELEASE_DIR=$CACHE/$(name_of "$release") mocha_on "${stored[@]}"
  [[ ${1:-} != --stored ]] || continue

  echo "-- the tests of $release, on today's build"
  enter_with_todays_build "$release"
  mapfile -t suites < <(find test -name '*.test.js' | grep -vE "$ABOUT_ITS_OWN_FILES")
  mocha_on "${suites[@]}" --grep "$OF_ITS_OWN_SERVER|$OF_ITS_OWN_PAGE" --invert
done
