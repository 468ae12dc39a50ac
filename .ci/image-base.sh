# Makes a stand-in for node:24-bookworm-slim, for machines that reach no image registry:
# the smallest Debian, with Node 24 and npm under /usr/local and no compiler.
make_base_image() {
  local container root
  fetch_node_24
  container=$(buildah from scratch)
  root=$(buildah mount "$container")
  cached debian-12 install_debian
  cp -a "$CACHE/debian-12/." "$root"

  cp -a "$NODE_24/bin" "$NODE_24/include" "$root/usr/local/"
  mkdir -p "$root"/usr/local/{etc,lib/node_modules}
  cp -a "$(dirname "$(realpath "$(command -v npm)")")/.." "$root/usr/local/lib/node_modules/npm"
  ln -s ../lib/node_modules/npm/bin/npm-cli.js "$root/usr/local/bin/npm"

  # npm in the image uses the registry and the certificates that it uses outside.
  cp /etc/ssl/certs/ca-certificates.crt "$root/usr/local/etc/"
  printf '%s\n' "registry=$(npm config get registry)" cafile=/usr/local/etc/ca-certificates.crt \
    audit=false fund=false update-notifier=false >"$root/usr/local/etc/npmrc"

  buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
  buildah commit --quiet --rm --format docker "$container" "$1"
}

install_debian() {
  local root=$1 mirror
  # shellcheck disable=SC2016 # apt fills these in.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Codename: bookworm' | sed -n 1p)
  debootstrap --variant=minbase bookworm "$root" ${mirror:+"$mirror"} >"$WORK/debootstrap.log" ||
    fail "debootstrap: $(tail "$WORK/debootstrap.log")"
  rm -f "$root"/var/cache/apt/archives/*.deb
}
