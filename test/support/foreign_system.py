"""Runs `l2f` commands, given as JSON, in a Python that lacks what Windows lacks, and has no ROS."""

import json
import os
import select
import signal
import socket
import sys
import warnings

MODULES = "fcntl grp pty pwd readline resource syslog termios tty rclpy"
NAMES = {
    os: "O_DIRECTORY O_NOFOLLOW O_NONBLOCK fchown fdatasync fork getegid geteuid getgid getloadavg "
    "getpgid getuid killpg mkfifo nice pread pwrite sched_getaffinity sched_setscheduler "
    "set_blocking setsid sysconf wait",
    signal: "SIGALRM SIGCHLD SIGCONT SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGUSR1 alarm "
    "pthread_sigmask setitimer",
    select: "epoll poll",
    socket: "AF_UNIX",
}


def refuse_unix(event, arguments):
    """Windows has neither /proc nor /dev, and does not open a folder."""
    if event == "open" and isinstance(arguments[0], str | os.PathLike):
        path, caller = os.fspath(arguments[0]), sys._getframe(1).f_globals.get("__name__", "")
        special = path.startswith(("/proc/", "/dev/")) and path != os.devnull
        if special or (caller.startswith("l2f_ros") and os.path.isdir(path)):
            raise PermissionError(13, "Permission denied", path)


if __name__ == "__main__":
    import subprocess  # noqa: F401  # Python's own Unix parts must go on working

    sys.modules.update(dict.fromkeys(MODULES.split()))
    for module, names in NAMES.items():
        for name in set(names.split()) & set(vars(module)):
            delattr(module, name)
    sys.addaudithook(refuse_unix)
    warnings.filterwarnings("error", category=EncodingWarning, module="l2f_ros")
    from matplotlib.figure import Figure
    from PIL import Image

    from l2f_ros.cli.main import main

    # Drawing is the library's own work, and slow.
    Figure.savefig = lambda _, file, **__: Image.new("RGB", (1, 1)).save(file, "png")
    sys.exit(max(main(command) for command in json.loads(sys.argv[1])))
