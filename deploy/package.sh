#!/bin/sh
# Builds a static binary and a .deb for Linux, and prints their paths.
#
#   GOARCH   amd64 or arm64; by default this machine's
#   VERSION  by default the commit's tag, or else its time and hash
#   DIST     where they go; by default dist in the checkout
#   BINARY   a binary for this machine, to package instead of building one
#
# DIST and BINARY are absolute, or relative to the checkout.
set -eu
umask 022
cd "$(dirname "$0")/.."

arch=$(go env GOARCH)
case $arch in
amd64 | arm64) ;;
*) echo "GOARCH must be amd64 or arm64, not $arch" >&2 && exit 1 ;;
esac

version=${VERSION:-$(git describe --tags --exact-match --match 'v[0-9]*' 2>/dev/null ||
	TZ=UTC git log -1 --date=format-local:%Y%m%d%H%M%S --format=0.0.0-%cd.%h)}
version=${version#v}
# dpkg sorts 1.0.0-rc1 before 1.0.0 only if the hyphen is a tilde.
deb_version=$(echo "$version" | tr - '~')
dpkg --validate-version "$deb_version"

dist=${DIST:-dist}
binary=$dist/gnmi2snmp_${version}_linux_$arch
deb=$dist/gnmi2snmp_${deb_version}_$arch.deb
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root

build() {
	CGO_ENABLED=0 GOOS=$1 GOARCH=$2 go build -trimpath -ldflags "-s -w -X main.release=$version" -o "$3" ./cmd/gnmi2snmp
}

mkdir -p "$dist"
if [ -n "${BINARY:-}" ]; then
	cp "$BINARY" "$binary"
else
	build linux "$arch" "$binary"
fi

# The MIB modules are printed by the program, so one must run on this machine.
native=$binary
if [ "$(go env GOHOSTOS)/$(go env GOHOSTARCH)" != "linux/$arch" ]; then
	native=$work/native
	build "$(go env GOHOSTOS)" "$(go env GOHOSTARCH)" "$native"
fi
for mib in bgp4v2 bgp4v2-00 gnmi2snmp; do
	"$native" mib $mib >"$work/mib"
	module=$(awk '$2 == "DEFINITIONS" { print $1; exit }' "$work/mib")
	install -D -m 644 "$work/mib" "$root/usr/share/gnmi2snmp/mibs/$module.txt"
done

install -D -m 755 "$binary" "$root/usr/bin/gnmi2snmp"
install -D -m 644 -t "$root/lib/systemd/system" deploy/gnmi2snmp.service
# After any change to these two, even of a comment, an upgrade stops to ask each operator
# who has edited the file.
install -D -m 644 -t "$root/etc/gnmi2snmp" deploy/gnmi2snmp.yaml
install -D -m 600 -t "$root/etc/gnmi2snmp" deploy/environment
# The layout is the checkout's, so that the links in the docs work.
for file in *.md docs/*.md docs/images/* proto/adminpb/*.proto deploy/keepalived.conf deploy/gnmi2snmp.yaml \
	deploy/monitoring/alerts.yaml deploy/monitoring/dashboard.json deploy/zabbix/templates.yaml; do
	[ ! -f "$file" ] || install -D -m 644 "$file" "$root/usr/share/doc/gnmi2snmp/$file"
done

size=$(du -sk --apparent-size "$root" | cut -f1)
install -D -m 755 -t "$root/DEBIAN" deploy/debian/postinst deploy/debian/prerm deploy/debian/postrm
install -m 644 deploy/debian/conffiles "$root/DEBIAN"
sed "s/@VERSION@/$deb_version/; s/@ARCH@/$arch/; s/@SIZE@/$size/" deploy/debian/control >"$root/DEBIAN/control"
# Every dpkg reads gzip, and it is many times quicker to make than xz.
dpkg-deb --root-owner-group -Zgzip -z6 --build "$root" "$deb" >/dev/null
printf '%s\n' "$binary" "$deb"
