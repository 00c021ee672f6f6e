# Sourced by run, test and CI. Makes the virtual environment, and sees to Qt's system libraries.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
# pip is told not to compile every module, which takes a minute, so those in use must be let keep their bytecode.
unset PYTHONDONTWRITEBYTECODE

find_python() {
    for name in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    echo "Kaczmarz Studio needs Python 3.11 or later. Install it, or name it in PYTHON." >&2
    return 1
}

# install EXTRAS: the project at its pinned versions. Does nothing if that was done since they last changed.
install() {
    local stamp=$venv/installed-$1 wanted python
    wanted="$root $(cat "$root/pyproject.toml" "$root/scripts/pinned.txt" | cksum)"
    if [ -x "$venv/bin/python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
        return
    fi
    echo "Installing into $venv. The first time, this takes a few minutes." >&2
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv --clear "$venv" || {
            echo "Python could not make a virtual environment. On Debian or Ubuntu: sudo apt-get install python3-venv" >&2
            return 1
        }
    fi
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --no-compile --constraint scripts/pinned.txt --editable ".[$1]") >&2
    echo "$wanted" >"$stamp"
}

# Installs what Qt lacks: after asking on a terminal, or unasked when unattended as root. Otherwise it fails.
qt_libraries() {
    local missing answer sudo=
    missing=$("$venv/bin/python" -c 'from kzgui.shell import system; print(*system.missing_packages())')
    if [ -z "$missing" ]; then
        return
    fi
    "$venv/bin/python" -c 'from kzgui.shell import system; print(system.install_advice(system.missing_packages()))' >&2
    command -v apt-get >/dev/null || return 1
    if [ -t 0 ]; then
        read -r -p "Install them now? [y/N] " answer
        case $answer in [yY]*) ;; *) return 1 ;; esac
        [ "$(id -u)" = 0 ] || sudo=sudo
    elif [ "$(id -u)" != 0 ]; then
        return 1
    fi
    $sudo apt-get update -qq >&2 || true  # one broken source need not stop the rest
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >/dev/null
}
