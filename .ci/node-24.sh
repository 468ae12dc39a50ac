# Runs tests on Node 24: with `--all` every one, and otherwise the quick ones of what leans most on Node itself.
source "$(dirname "$0")/common.sh"

CLOSE_TO_NODE=(test/{code,http,koa,proxy}/*.test.js test/reload/{swapping,hostile-code}.test.js test/examples/blog.test.js)

# A native module fits one Node version only, so the work is done in a copy of the checkout.
fetch_node_24
mkdir "$WORK/checkout"
tar --create --exclude ./node_modules . | tar --extract --directory "$WORK/checkout"
# The dot copies the content even where node_modules is a link.
cp -a node_modules/. "$WORK/checkout/node_modules"
cd "$WORK/checkout"

export PATH=$NODE_24/bin:$PATH npm_config_nodedir=$NODE_24
npm rebuild better-sqlite3
expect 'npm scripts run on Node 24' v24. npm exec --call 'node --version'

if [[ ${1:-} == --all ]]; then
  npm test -- "${STRICT_MOCHA[@]}" --reporter dot
else
  mocha_on "${CLOSE_TO_NODE[@]}" --grep '@long|@soak' --invert
fi
