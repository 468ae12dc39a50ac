# Builds the Dockerfile with buildah, and runs the image as its configuration says.
source "$(dirname "$0")/common.sh"
source .ci/image-base.sh

export BUILDAH_ISOLATION=chroot
BUILDAH=(buildah --storage-driver vfs --root "$WORK/storage" --runroot "$WORK/run")
buildah() { command "${BUILDAH[@]}" "$@"; }

make_base_image localhost/node-24
# The OCI format has no place for a health check.
buildah build --pull-never --format docker --build-arg NODE_IMAGE=localhost/node-24 --tag localhost/waybill .
source .ci/image-checks.sh
