# Runs the tests on Node 24.
source "$(dirname "$0")/common.sh"

enter_copy_on_node_24
# The tests start hundreds of processes, which then share their compiled code.
NODE_COMPILE_CACHE=$WORK/compile-cache npm test -- "${STRICT_MOCHA[@]}" --reporter dot
