"""The installer, into a scratch root. The short tests stand in for pip and for systemctl."""

import os
import shutil
import stat
import subprocess
import sys
import tomllib

import pytest

from agent import __version__
from agent.loading import load_settings
from tests.broker import free_port, program, retained_on, wait_for
from tests.deploy.hub import CHECKOUT, contents, set_up
from tests.running import ALERT, RunningAgent

# An "environment" that holds a copy of the checkout's version, and is made at once.
QUICK_PYTHON = f"""#!/bin/sh
case "$1 $2" in
"-m venv") mkdir -p "$3/bin" && cp "$0" "$3/bin/python" ;;
"-m pip")
    for wanted; do :; done
    checkout=${{wanted%'[notify]'}}
    [ "$checkout" != "$wanted" ] || exit 1
    grep -q uninstallable "$checkout/pyproject.toml" && exit 1
    version=$(sed -n 's/^__version__ = //p' "$checkout/agent/__init__.py")
    printf '#!/bin/sh\\necho %s $HUBTRUST_CONFIG\\n' "$version" >"${{0%/*}}/hubtrust"
    chmod +x "${{0%/*}}/hubtrust" ;;
*) exec "{sys.executable}" "$@" ;;
esac
"""
# Version 9 migrates the state, and then crashes.
SYSTEMCTL = """#!/bin/sh
root=${0%/*}/root state=${0%/*}/root/var/lib/hubtrust
echo "$1" >>"$0.log"
[ "$("$root/opt/hubtrust/current/bin/hubtrust" 2>&1)" = 9 ] || exit 0
if [ "$1" = restart ]; then
    cp "$state/state.db" "$state/state.db.format-1"
    echo migrated >"$state/state.db"
fi
[ "$1" != is-active ]
"""


class Machine:
    def __init__(self, folder, python=None):
        self.checkout, self.root = folder / "checkout", folder / "root"
        self.config = self.root / "etc/hubtrust/hubtrust.toml"
        self.state = self.root / "var/lib/hubtrust"
        self.unit = self.root / "etc/systemd/system/hubtrust.service"
        self.command = self.root / "usr/local/bin/hubtrust"
        self._folder, self._python = folder, python or folder / "python"
        for name in ("agent", "devices_sim", "deploy", "mosquitto"):
            caches = shutil.ignore_patterns("__pycache__")
            shutil.copytree(CHECKOUT / name, self.checkout / name, ignore=caches)
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(CHECKOUT / name, self.checkout)
        for name, script in (("python", QUICK_PYTHON), ("systemctl", SYSTEMCTL)):
            (folder / name).write_text(script)
            (folder / name).chmod(0o755)

    def run(self, action, *flags, status=0):
        log = self._folder / "systemctl.log"
        log.write_text("")
        command = [self.checkout / "deploy/install.sh", action, "--root", self.root]
        command += ["--python", self._python, "--settle", "0", *flags]
        variables = {**os.environ, "SYSTEMCTL": str(self._folder / "systemctl")}
        done = subprocess.run(
            command, capture_output=True, text=True, env=variables, timeout=900, input=""
        )
        assert done.returncode == status, done.stderr
        self.service_calls = log.read_text().split()
        return done.stdout + done.stderr

    def check_out(self, version):
        (self.checkout / "agent/__init__.py").write_text(f'__version__ = "{version}"\n')

    def version(self):
        return subprocess.check_output([self.command, "--version"], text=True).split()

    def use(self):
        """Leave what months of use leave."""
        self.config.write_text(self.config.read_text() + "\n[groups.cold]\ndevices = 'freezer*'\n")
        self.state.mkdir(parents=True)
        (self.state / "state.db").write_text("distrust")


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_install_upgrade_and_uninstall_keep_config_and_state(machine):
    machine.run("install")
    assert machine.version() == [__version__, str(machine.config)]
    assert "restart" in machine.service_calls
    enabled = machine.unit.parent / "multi-user.target.wants/hubtrust.service"
    assert enabled.is_symlink() == bool(shutil.which("systemctl"))
    assert load_settings(machine.config).state_dir == machine.state
    assert not machine.config.stat().st_mode & stat.S_IROTH

    installed = contents(machine.root)
    machine.run("install")
    assert contents(machine.root) == installed
    assert "restart" not in machine.service_calls

    machine.use()
    kept = contents(machine.config.parent) | contents(machine.state)
    machine.check_out("2")
    machine.run("upgrade")
    assert machine.version()[0] == "2"
    assert "restart" in machine.service_calls
    assert len(list((machine.root / "opt/hubtrust/releases").iterdir())) == 1

    machine.run("uninstall")
    assert "stop" in machine.service_calls
    machine.run("uninstall")
    left = contents(machine.root)
    assert {path: held for path, held in left.items() if path.parent.name != "etc"} == kept


def test_uninstalling_offers_to_clear_the_broker(machine, broker, listener):
    listener.publish(ALERT, {"state": "usable"}, retain=True, qos=1)
    machine.run("install")
    assert "uninstall --clear" in machine.run("uninstall")
    assert ALERT in retained_on(broker.port)

    machine.run("install")
    program = machine.root / "opt/hubtrust/current/bin/hubtrust"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m agent "$@"\n')
    machine.config.write_text(f'broker = "mqtt://127.0.0.1:{free_port()}"\n')
    assert "still installed" in machine.run("uninstall", "--clear", status=1)
    machine.config.write_text(f'broker = "{broker.url}"\n')
    assert "Cleared 1 topic" in machine.run("uninstall", "--clear")
    assert (retained_on(broker.port), program.exists()) == ({}, False)


def test_a_failed_upgrade_leaves_everything_as_it_was(machine):
    machine.run("install")
    machine.use()
    before = contents(machine.root)

    machine.check_out("9")
    machine.checkout.joinpath("deploy/hubtrust.service").write_text("[Service]\n")
    assert "previous version is back" in machine.run("upgrade", status=1)
    assert machine.service_calls[-1] == "restart"
    assert contents(machine.root) == before

    settings = machine.config.read_text()
    machine.config.write_text(f"slots = 5\n{settings}")
    assert "did you mean 'slot'" in machine.run("upgrade", status=1)
    assert not machine.service_calls
    machine.config.write_text(settings)

    machine.checkout.joinpath("pyproject.toml").write_text("uninstallable")
    assert "pip could not install" in machine.run("upgrade", status=1)
    assert not machine.service_calls
    assert contents(machine.root) == before


def test_a_first_install_takes_the_login_of_the_hardened_hub(machine, other_hub):
    shutil.copytree(other_hub, machine.root)
    machine.run("install")
    settings = load_settings(machine.config)
    assert (settings.hub, settings.username) == ("cabin", "hubtrust")
    assert settings.broker == "mqtt://127.0.0.1:1885"
    login = machine.root / "etc/mosquitto/hubtrust/logins/hubtrust"
    assert settings.password_file.samefile(login / "password")
    assert stat.S_IMODE(settings.password_file.stat().st_mode) == 0o600
    assert (
        "LoadCredential" in (machine.unit.parent / "hubtrust.service.d/password.conf").read_text()
    )


def test_an_upgrade_warns_of_an_acl_that_lacks_a_new_topic(machine, other_hub):
    shutil.copytree(other_hub, machine.root)
    acl = machine.root / "etc/mosquitto/hubtrust/acl"
    acl.write_text(acl.read_text().replace("topic write hubtrust/cabin/incident\n", ""))
    assert "topic incident yet; run: sudo mosquitto/setup.sh init" in machine.run("upgrade")
    set_up(machine.root, "init")
    assert "setup.sh init" not in machine.run("upgrade")


def test_the_scripts_pass_shellcheck():
    scripts = [*CHECKOUT.glob("deploy/*.sh"), *CHECKOUT.glob("mosquitto/**/*.sh")]
    command = [program("shellcheck"), "--external-sources", *scripts]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.full
def test_a_real_installation_scores_through_upgrades(tmp_path, broker, listener):
    machine = Machine(tmp_path, python=sys.executable)

    def runs(version):
        agent = RunningAgent(broker.url, tmp_path)
        agent.command = [machine.command, "run", "--broker", broker.url, "--web", agent.web]
        listener.heard.clear()
        with agent:
            wait_for(lambda: listener.on("hubtrust/hub/status"))
        return agent.logged("started")[-1]["version"] == version

    machine.run("install")
    assert runs(__version__)
    machine.check_out("2.0")
    machine.run("upgrade")
    assert runs("2.0")
    machine.check_out("3.0")
    (machine.checkout / "agent/service/runner.py").write_text("import a_missing_module\n")
    assert "a_missing_module" in machine.run("upgrade", status=1)
    assert runs("2.0")
    machine.run("uninstall")
    assert not machine.command.exists()
    assert not (machine.root / "opt/hubtrust").exists()
    assert machine.config.exists()
    assert (machine.state / "state.db").stat().st_size


@pytest.mark.full
@pytest.mark.parametrize(("python", "glibc"), [("3.11", 36), ("3.13", 41)], ids=["os12", "os13"])
def test_all_dependencies_have_aarch64_wheels(tmp_path, python, glibc):
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["notify"]
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, glibc + 1))]
    command = [
        sys.executable,
        "-m",
        "pip",
        "download",
        "--only-binary",
        ":all:",
        "--dest",
        tmp_path,
    ]
    command += ["--python-version", python, *(f"--platform={tag}_aarch64" for tag in tags)]
    done = subprocess.run([*command, *needed], capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    wheels = [path.name for path in tmp_path.iterdir()]
    assert len(wheels) >= len(needed)
    assert all(name.endswith(("aarch64.whl", "none-any.whl")) for name in wheels)
