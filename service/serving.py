"""The web server's settings, shared by `flagfall serve` and `gunicorn app:server`."""

# Pages poll while they wait, and a slow upload must not hold a whole process.
THREADS = 8
GUNICORN = {
    "threads": THREADS,
    # Open pages poll every two seconds, just when the default would close their connection.
    "keepalive": 5,
    "timeout": 120,
    "graceful_timeout": 3,
    "control_socket_disable": True,
}
