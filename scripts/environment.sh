# Sourced by the other scripts: `use_environment EXTRAS` makes .venv in the checkout and activates it.

root=$(CDPATH='' cd "$(dirname "$0")/.." && pwd)

python_candidates() {
    echo "${PYTHON:-python3 python python3.14 python3.13 python3.12 python3.11}"
}

find_python() {
    for candidate in $(python_candidates); do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "seqsel needs Python 3.11 or later; set PYTHON to one" >&2
    return 1
}

use_environment() {
    if [ ! -x "$root/.venv/bin/pip" ]; then
        python=$(find_python)
        "$python" -m venv "$root/.venv"
    fi
    PATH="$root/.venv/bin:$PATH"
    # The copy of pyproject.toml records what has been installed.
    installed="$root/.venv/installed-${1:-base}.toml"
    if ! cmp -s "$root/pyproject.toml" "$installed"; then
        echo "installing into .venv" >&2
        python -m pip install --quiet --disable-pip-version-check --editable "$root${1:+[$1]}" >&2
        cp "$root/pyproject.toml" "$installed"
    fi
}
