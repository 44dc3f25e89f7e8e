#!/bin/sh
# Builds the Debian package into dist/: build.sh SUITE ARCH EXTRAS
# It runs nothing of the target's, so any machine with pip and dpkg-deb builds for any other.
set -eu
umask 022
suite=$1 arch=$2 extras=$3
python=${PYTHON:-python3}
cd "$(dirname "$0")/.."

fail() {
    echo "error: $1" >&2
    exit 2
}

case $suite in
    bookworm) debian=12 python_version=3.11 glibc=36 ;;
    trixie) debian=13 python_version=3.13 glibc=41 ;;
    *) fail "SUITE is '$suite'. Choose bookworm or trixie, as in the gateway's /etc/os-release" ;;
esac
case $arch in
    amd64) machine=x86_64 ;;
    arm64) machine=aarch64 ;;
    *) fail "ARCH is '$arch'. Choose arm64 or amd64; on any other, run systemd/install.sh" ;;
esac

pip_for_target() {
    for minor in $(seq "$glibc" -1 17); do set -- "$@" --platform "manylinux_2_${minor}_$machine"; done
    "$python" -m pip "$@" --platform "manylinux2014_$machine" --python-version "$python_version" \
        --only-binary :all: --quiet --disable-pip-version-check
}

# Fetched once for each pyproject.toml and choice of extras. `make clean` brings newer releases.
fetch_libraries() {
    wanted="$extras $(cksum <pyproject.toml)"
    [ "$(cat "$cache/fetched" 2>/dev/null)" != "$wanted" ] || return 0
    rm -rf "$cache/fetched" "$cache/libraries"
    pip_for_target download --dest "$cache/wheels" "${wheel}[$extras]"
    # Unlike `download`, `install` holds Requires-Python against this machine's Python.
    pip_for_target install --no-index --find-links "$cache/wheels" --ignore-requires-python \
        --no-compile --no-warn-conflicts --root-user-action ignore \
        --target "$cache/libraries" "${wheel}[$extras]"
    (cd "$cache" && rm -rf wheels/wearwatch-* libraries/wearwatch* libraries/bin)
    find "$cache/libraries" -type d -name tests -prune -exec rm -rf {} +
    echo "$wanted" >"$cache/fetched"
}

# A virtual environment of the system's Python, which sees none of the system's libraries.
stage_program() {
    home=$stage/usr/lib/wearwatch
    site=$home/lib/python$python_version/site-packages
    mkdir -p "$home/bin" "$(dirname "$site")"
    cp -al "$cache/libraries" "$site"
    "$python" -m zipfile --extract "$wheel" "$site"
    printf 'home = /usr/bin\ninclude-system-site-packages = false\n' >"$home/pyvenv.cfg"
    ln -s "/usr/bin/python$python_version" "$home/bin/python"
    # spidev has no wheels, so it is the one library that comes from the system.
    spidev=spidev.cpython-$(echo "$python_version" | tr -d .)-$machine-linux-gnu.so
    ln -s "/usr/lib/python3/dist-packages/$spidev" "$site/$spidev"
    install -m 755 packaging/wearwatch "$home/bin"
    mkdir "$stage/usr/bin"
    ln -s ../lib/wearwatch/bin/wearwatch "$stage/usr/bin/wearwatch"
}

stage_system_files() {
    install -D -m 644 -t "$stage/usr/lib/systemd/system" systemd/wearwatch.service
    install -D -m 644 -t "$stage/usr/lib/udev/rules.d" systemd/90-wearwatch-iio.rules
    install -D -m 644 -t "$stage/etc/wearwatch" packaging/wearwatch.yaml
    install -D -m 644 -t "$stage/usr/share/doc/wearwatch" README.md
    install -m 644 LICENSE "$stage/usr/share/doc/wearwatch/copyright"
    cp -r --no-preserve=mode docs config "$stage/usr/share/doc/wearwatch"
}

stage_control() {
    size_kb=$(du -sk "$stage" | cut -f1)
    install -D -m 755 -t "$stage/DEBIAN" packaging/debian/pre* packaging/debian/post*
    echo /etc/wearwatch/wearwatch.yaml >"$stage/DEBIAN/conffiles"
    sed -e "s/@VERSION@/$version/; s/@ARCH@/$arch/; s/@PYTHON@/$python_version/" \
        -e "s/@GLIBC@/2.$glibc/; s/@SIZE@/$size_kb/; s/@EXTRAS@/$extras/" \
        packaging/debian/control >"$stage/DEBIAN/control"
}

cache=dist/cache/$suite-$arch
mkdir -p "$cache"
work=$(mktemp -d "$cache/work.XXXXXX")
trap 'rm -rf "$work"' EXIT
trap 'exit 130' HUP INT TERM
stage=$work/stage

"$python" -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir "$work" .
wheel=$(echo "$work"/wearwatch-*.whl)
version=$(basename "$wheel" | cut -d- -f2)+deb$debian
fetch_libraries
stage_program
stage_system_files
stage_control
package=dist/wearwatch_${version}_$arch.deb
dpkg-deb --root-owner-group -Zzstd -z6 --build "$stage" "$work/package.deb" >/dev/null
mv "$work/package.deb" "$package"
echo "$package"
