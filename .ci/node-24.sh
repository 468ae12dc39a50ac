# Runs the tests on Node 24. A native module fits one Node version only, so this works on a copy.
source "$(dirname "$0")/common.sh"

fetch_node_24
mkdir "$WORK/checkout"
tar --create --exclude ./node_modules . | tar --extract --directory "$WORK/checkout"
# The dot copies the content even where node_modules is a link.
cp -a node_modules/. "$WORK/checkout/node_modules"
cd "$WORK/checkout"

export PATH=$NODE_24/bin:$PATH npm_config_nodedir=$NODE_24
npm rebuild better-sqlite3
expect 'npm scripts run on Node 24' v24. npm exec --call 'node --version'
npm test -- "${STRICT_MOCHA[@]}" --reporter dot
