# Runs the benchmark on Node 24, with the same arguments. Give files by their absolute paths.
source "$(dirname "$0")/../.ci/common.sh"

enter_copy_on_node_24
npm run bench -- "$@"
