#!/bin/sh
# Installs those of packages.txt that are missing, as root or through sudo, and neither starts nor enables a service.
set -eu
cd "$(dirname "$0")"

missing=
for package in $(cat packages.txt); do
  [ "$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
    missing="$missing $package"
done
[ -n "$missing" ] || exit 0
[ "$(id -u)" = 0 ] || exec sudo --preserve-env=http_proxy,https_proxy "$PWD/install.sh"

# Debian starts a server as it installs it, on every interface, unless this program says no.
policy=/usr/sbin/policy-rc.d
if ! grep -qsx 'exit 101' $policy; then
  [ ! -e $policy ] || mv $policy $policy.saved
  trap 'rm $policy; [ ! -e $policy.saved ] || mv $policy.saved $policy' EXIT
  trap 'exit 1' HUP INT TERM
  printf '#!/bin/sh\nexit 101\n' >$policy
  chmod +x $policy
fi

apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing

# Nor at the next boot. A server that was here before is left as it is.
for package in $missing; do
  if [ -e "/lib/systemd/system/$package.service" ] && command -v systemctl >/dev/null; then
    systemctl disable "$package.service"
  fi
done
