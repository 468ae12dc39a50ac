# Installs the Debian packages that are missing.
source "$(dirname "$0")/common.sh"

missing=()
for name in buildah ca-certificates ccache chromium curl debootstrap g++ git jq make nginx openssl pgbouncer python3 wrk; do
  [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$name" 2>/dev/null) == installed ]] || missing+=("$name")
done

if ((${#missing[@]} > 0)); then
  # One unreachable source fails the update, though Debian's own may have answered.
  apt-get update || echo 'Some package lists were not updated.' >&2
  DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends "${missing[@]}"
fi
echo "Missing and now installed: ${missing[*]:-nothing}"
