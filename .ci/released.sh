# Checks the two promises: what was written for a release runs on today's build, and what it stored opens.
source "$(dirname "$0")/common.sh"

# A commit for each release. CONTRIBUTING.md says when to add one.
RELEASES=(4504fd5)

# check_release COMMIT: builds it with its own dependencies, and then gives its tests today's build.
check_release() {
  local old=$WORK/$1
  mkdir "$old"
  git archive "$1" | tar --extract --directory "$old" || fail "this clone lacks the commit $1; fetch the whole history"
  (cd "$old" && npm ci --include=dev && npm ci --include=dev --prefix examples/inertia) >"$WORK/install.log" 2>&1 ||
    fail "$1 does not install: $(tail "$WORK/install.log")"

  echo "-- databases that $1 wrote"
  TEST_RELEASE_DIR=$old npx mocha --no-config --timeout 60000 --require test/support/hooks.js "${STRICT_MOCHA[@]}" \
    test/promises/stored.js

  echo "-- the manual's examples and the example apps of $1, on today's build"
  rm -r "$old/dist"
  ln -s "$ROOT/dist" "$old/dist"
  # Its tests count queries inside the drivers, so they must have the copies that today's build loads.
  for driver in pg better-sqlite3; do
    rm -r "$old/node_modules/$driver"
    ln -s "$ROOT/node_modules/$driver" "$old/node_modules/$driver"
  done
  (cd "$old" && npx mocha --no-config --timeout 30000 --require test/support/hooks.js "${STRICT_MOCHA[@]}" \
    --reporter dot test/docs/examples.test.js 'test/examples/*.test.js')
}

for release in "${RELEASES[@]}"; do check_release "$release"; done
