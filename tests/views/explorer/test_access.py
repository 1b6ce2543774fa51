"""Who may open the explorer: with real other users, a real sshd and a real browser."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from fixsweep.views.explorer.peer import is_owner
from support import FIXSWEEP, ROOT, wait_until
from views.explorer.tabs import PATIENCE

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")
OTHER = "daemon"
PATHS = ["/", "/ws", "/autoload.js", "/static/js/bokeh.min.js", "/components/os/path/sep", "/no-such-page"]
# So that the owner is an ordinary user, though the interpreter may lie where only root can read.
AS_USER = "setpriv --reuid={0} --regid={0} --clear-groups --inh-caps=+dac_read_search --ambient-caps=+dac_read_search"
OWNER = "bin"


@contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGTERM)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listens(port):
    with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@pytest.fixture(scope="module")
def folder():
    """One that every user can look into."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        shutil.chown(name, OWNER)
        yield Path(name)


@pytest.fixture(scope="module")
def address(folder, require_program):
    require_program("setpriv")
    store = shutil.copy(ROOT / "tests/fixtures/version3.zarr.zip", folder)
    (browser := folder / "browser").write_text(f'#!/bin/sh\necho "$1" > {folder}/opened\n')
    browser.chmod(0o755)
    command = [*AS_USER.format(OWNER).split(), *FIXSWEEP, "explore", store]
    environment = os.environ | {"BROWSER": str(browser), "HOME": str(folder)}
    with running(*command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        yield server.stdout.readline().strip()


@pytest.fixture(scope="module")
def status(require_program):
    def ask(user, url, *options):
        command = [require_program("curl"), "-qs", "--noproxy", "*", "-o", os.devnull, "-w", "%{http_code}", *options]
        return int(subprocess.run([*command, url], user=user, capture_output=True, timeout=120).stdout)

    return ask


@pytest.fixture(scope="module")
def tunnels(address, folder, require_program):
    """For each user, a port that leads to the explorer through their own login."""
    for name in ("host", "login"):
        subprocess.run([require_program("ssh-keygen"), "-qt", "ed25519", "-N", "", "-f", folder / name], check=True)
    Path("/run/sshd").mkdir(exist_ok=True)
    port, ends = free_port(), {user: free_port() for user in (OWNER, OTHER)}
    settings = [f"ListenAddress=127.0.0.1:{port}", f"AuthorizedKeysFile={folder}/login.pub", "StrictModes=no"]
    sshd = [require_program("sshd"), "-D", "-f", os.devnull, "-h", folder / "host", "-oPidFile=none"]
    (folder / "known").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    ssh = [require_program("ssh"), "-NF", "none", "-i", folder / "login", "-p", port, "-oBatchMode=yes"]
    ssh.append(f"-oUserKnownHostsFile={folder}/known")
    with ExitStack() as stack:
        stack.enter_context(running(*sshd, *(f"-o{setting}" for setting in settings)))
        wait_until(lambda: listens(port))
        for user, end in ends.items():
            route = f"127.0.0.1:{end}:127.0.0.1:{urlsplit(address).port}"
            client = stack.enter_context(running(*ssh, "-L", route, f"{user}@127.0.0.1"))
            wait_until(lambda: listens(end) or client.poll())  # noqa: B023
        yield ends


def test_other_users_need_the_secret_and_the_owner_does_not(address, status):
    root, _, query = address.partition("/?")
    assert status(OWNER, root) == status(OWNER, f"{root}/?token=stale") == status(OTHER, address) == 200
    mapped = f"http://[::ffff:127.0.0.1]:{urlsplit(address).port}/static/js/bokeh.min.js"
    assert [status(user, mapped, "-H", "Host: localhost") for user in (OWNER, OTHER)] == [200, 403]
    for user in (OTHER, "root"):  # root's programs may relay anyone
        assert {status(user, root + path) for path in PATHS} == {403}
    for wrong in ("token=", query[:-1], f"{query}0", "token=%C3%A9", "token=%FF"):
        assert status(OTHER, f"{root}/?{wrong}", "-H", "Accept: text/html") == 403
    assert status(OTHER, address, "-H", "Origin: http://other.example") == 403


def test_the_secret_is_not_among_the_browsers_arguments(address, folder):
    opened = wait_until(lambda: (folder / "opened").exists() and (folder / "opened").read_text())
    assert opened == address.partition("?")[0] + "\n"


def test_through_ssh_the_login_decides(address, tunnels, status):
    query = urlsplit(address).query
    assert status("root", f"http://localhost:{tunnels[OWNER]}/") == 200
    assert status("root", f"http://localhost:{tunnels[OTHER]}/") == 403
    assert status("root", f"http://localhost:{tunnels[OTHER]}/static/js/bokeh.min.js?{query}") == 200


def test_a_browser_that_is_not_known_keeps_the_secret_in_a_cookie(address, chromium):
    """As on Windows and macOS."""
    bare, page = address.partition("?")[0], chromium.new_page()
    assert page.goto(bare).status == 403 and "whole address" in page.inner_text("body")
    assert page.goto(address, wait_until="commit").url == bare
    page.locator(".bk-Figure").first.wait_for(timeout=PATIENCE)  # it comes over the web socket
    assert "token" not in page.url and page.evaluate("document.cookie") == ""
    assert page.request.get(bare).status == 200


def test_a_connection_that_was_closed_is_nobodys():
    """Linux lists it as root's."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        client = socket.create_connection(listener.getsockname())
        with listener.accept()[0] as connection:
            assert is_owner(connection)
            client.close()
            assert not is_owner(connection)
