import subprocess
import sys
from pathlib import Path

import pytest

USE = """
import importlib, pkgutil, sys
import owl
for module in pkgutil.walk_packages(owl.__path__, "owl."):
    importlib.import_module(module.name)
from owl.api.v1_sign_in import get_v1_auth_whoami
client = owl.AuthenticatedClient(*sys.argv[1:], httpx_args={"trust_env": False})
print(get_v1_auth_whoami.sync(client=client).email)
"""


@pytest.mark.once
def test_a_generated_client_imports_and_works(server, tmp_path):
    document, options = (
        tmp_path / "openapi.json",
        {"cwd": tmp_path, "capture_output": True, "text": True},
    )
    document.write_bytes(server.http.get("/openapi.json").content)
    (tmp_path / "config.yaml").write_text("post_hooks: []")
    generate = [Path(sys.executable).with_name("openapi-python-client"), "generate", "--meta=none"]
    flags = ["--path", document, "--output-path=owl", "--config=config.yaml"]
    made = subprocess.run([*generate, *flags], **options)
    assert made.returncode == 0, made.stdout + made.stderr
    operations = sum(map(len, server.http.get("/openapi.json").json()["paths"].values()))
    assert len(list(tmp_path.glob("owl/api/*/[!_]*.py"))) == operations, made.stdout + made.stderr
    token = server.first_admin().headers["Authorization"].split()[1]
    used = subprocess.run([sys.executable, "-c", USE, server.url, token], **options)
    assert used.stdout == "admin@example.com\n", used.stderr
