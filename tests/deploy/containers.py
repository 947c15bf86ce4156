"""Builds the Dockerfile with buildah and runs the result in a chroot, on the host's loopback."""

import json
import os
import signal
import ssl
import subprocess
from pathlib import Path

import psutil

from tests.broker import PATIENCE, wait_for
from tests.deploy.hub import CHECKOUT
from tests.deploy.platforms import CACHE, debian, run, tool

BASE = "localhost/base"
CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"


def buildah():
    return [tool("buildah"), "--root", CACHE / "storage", "--runroot", CACHE / "running"]


def import_base():
    packages = "--include=python3-venv,libstdc++6,ca-certificates"
    tar = debian("base.tar", "--variant=essential", packages)
    if BASE not in run(*buildah(), "images", "--format", "{{.Name}}").split():
        empty = run(*buildah(), "from", "scratch")
        run(*buildah(), "add", empty, tar, "/")
        run(*buildah(), "config", "--env", "PATH=/usr/local/bin:/usr/bin:/bin", empty)
        run(*buildah(), "commit", "--rm", empty, BASE)


class Image:
    def __init__(self, name, **arguments):
        import_base()
        self.name = f"localhost/{name}"
        flags = ["--layers", "--format=docker", "--isolation=chroot", "--pull-never"]
        flags += [f"--build-arg={k}={v}" for k, v in {"BASE_IMAGE": BASE, **arguments}.items()]
        # While it builds, pip trusts whom this machine trusts, such as a proxy.
        flags += [f"--volume={ssl.get_default_verify_paths().cafile}:{CERTIFICATES}:ro"]
        run(*buildah(), "build", *flags, "--tag", self.name, CHECKOUT)
        described = json.loads(run(*buildah(), "inspect", "--type=image", self.name))
        self.config = described["Docker"]["config"]


class Container:
    """A new container of an image. `volumes` maps its paths to the host's."""

    def __init__(self, image, variables, volumes):
        self._config, self.process = image.config, None
        self._name = run(*buildah(), "from", "--pull-never", image.name)
        self._flags = [f"--env={name}={value}" for name, value in variables.items()]
        root = Path(run(*buildah(), "mount", self._name))
        for inside, outside in volumes.items():
            if not outside.exists():
                # As Docker does, give a new volume the owner of the image's folder.
                outside.mkdir()
                owner = (root / inside.lstrip("/")).stat()
                os.chown(outside, owner.st_uid, owner.st_gid)
            # buildah would otherwise prefer the anonymous volume that the image declares.
            run(*buildah(), "config", f"--volume={inside}-", self._name)
            self._flags.append(f"--volume={outside}:{inside}")

    def _inside(self, command):
        return [*buildah(), "run", "--isolation=chroot", *self._flags, self._name, "--", *command]

    def start(self, log, command=None):
        command = command or self._config["Entrypoint"] + self._config["Cmd"]
        self.process = subprocess.Popen(
            self._inside(command), stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
        return self

    def execute(self, *command):
        return subprocess.run(
            self._inside(command), capture_output=True, text=True, timeout=120, input=""
        )

    def is_healthy(self):
        return self.execute(*self._config["Healthcheck"]["Test"][1:]).returncode == 0

    @property
    def main(self):
        """The process that would be the container's first."""

        def found():
            below = psutil.Process(self.process.pid).children(recursive=True)
            return [process for process in below if Path(process.exe()).name.startswith("python")]

        return wait_for(found, "the container's program")[0]

    def stop(self, number=signal.SIGTERM):
        self.main.send_signal(number)
        return self.process.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process is not None and self.process.poll() is None:
            self.stop()
        run(*buildah(), "rm", self._name)
