#!/bin/sh
# Install or upgrade Tranchelet for this user, on macOS or Linux. With --remove, take it away again.
for python in python3.13 python3.12 python3.11 python3; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        exec "$python" -E "$(dirname "$0")/for_user.py" "$@"
    fi
done
echo "Tranchelet needs Python 3.11 or later. Install one from python.org and run this again." >&2
exit 1
