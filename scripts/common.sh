# shellcheck shell=bash
# What the scripts share: where things are, and how to build out of tree.
#
# Builds go into folders under $FMMD_BUILD, which is build/ in the checkout by default.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
builds=$(mkdir -p "${FMMD_BUILD:-$root/build}" && cd "${FMMD_BUILD:-$root/build}" && pwd)
jobs=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
daemon=

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        printf '%s\n' "$output" >&2
        return 1
    }
}

# configure_build NAME [ARGUMENT...]: sets $build to a folder configured with these arguments.
configure_build() {
    build=$builds/$1
    shift
    [[ -x $root/configure ]] || quietly autoreconf --install "$root"
    # Make does not notice a change of flags, so other arguments mean a fresh start.
    if [[ ! -f $build/arguments || $(<"$build/arguments") != "$*" ]]; then
        rm -rf "$build"
        mkdir "$build"
        # Libtool is much quicker in a small shell than in bash.
        (cd "$build" && CONFIG_SHELL=/bin/sh quietly /bin/sh "$root/configure" "$@")
        echo "$*" >"$build/arguments"
    fi
}

# make_build [TARGET...]: runs make in $build.
make_build() {
    make --silent --no-print-directory --jobs="$jobs" --directory="$build" "$@"
}

# start_daemon PROGRAM FOLDER: runs fmmd on a free loopback port, with its cache and its log in
# FOLDER, and sets $url. The caller arranges for stop_daemon to run on exit.
start_daemon() {
    mkfifo "$2/ready"
    "$1" --listen 127.0.0.1:0 --cache-dir "$2/cache" >"$2/ready" 2>"$2/log" &
    daemon=$!
    # shellcheck disable=SC2034 # The caller reads it.
    if ! read -r -t 60 _ _ url <"$2/ready"; then
        echo "The daemon did not start:" >&2
        cat "$2/log" >&2
        return 1
    fi
}

stop_daemon() {
    if [[ -n $daemon ]]; then
        kill "$daemon" 2>/dev/null || true
        wait "$daemon" || true
        daemon=
    fi
}

# python_packages ARGUMENT...: has pip install into the builds' own virtual environment.
python_packages() {
    [[ -x $builds/venv/bin/pip ]] || python3 -m venv "$builds/venv"
    "$builds/venv/bin/pip" install --quiet --no-compile --disable-pip-version-check "$@"
}

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# debian_base: prints the path of a minimal Debian, as a tar file that is made at the first call.
debian_base() {
    local base=$builds/base.tar
    if [[ ! -f $base ]]; then
        quietly mmdebstrap --variant=apt --format=tar bookworm "$base.part" && mv "$base.part" "$base"
    fi
    echo "$base"
}
