# Sourced by scripts/run and scripts/test, which set $root to the checkout.

# environment NAME EXTRAS: make $root/.venv-NAME if it is missing or stale, and set $bin.
environment() {
    venv=$root/.venv-$1
    bin=$venv/bin
    # A virtual environment holds absolute paths, so a checkout that has moved needs a new one.
    recipe=$(echo "${root}[$2]" && cat "$root/pyproject.toml")
    is_current && return
    mkdir -p "$venv"
    (
        if command -v flock >/dev/null; then flock 9; fi # against two first runs at once
        is_current || install_environment "$2"
    ) 9<"$venv" >&2
}

is_current() {
    [ -x "$bin/python" ] && [ "$(cat "$venv/recipe" 2>/dev/null)" = "$recipe" ]
}

install_environment() {
    python=$(find_python) || give_up "unamalla needs Python 3.11 or newer; set PYTHON to its path"
    echo "Installing unamalla and its dependencies in $venv; this happens once."
    "$python" -m venv --clear "$venv" ||
        give_up "$python cannot make an environment; on Debian or Ubuntu, install python3-venv"
    "$bin/python" -m pip install --quiet --disable-pip-version-check --editable "${root}[$1]" ||
        give_up "the installation failed; run this command again to retry"
    # An editable install leaves this to the first run, which may be told not to write bytecode.
    "$bin/python" -m compileall -q "$root/unamalla" || true
    printf '%s\n' "$recipe" >"$venv/recipe"
}

find_python() {
    for name in "${PYTHON:-python3}" python python3.14 python3.13 python3.12 python3.11; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    return 1
}

give_up() {
    echo "error: $1" >&2
    exit 2
}
