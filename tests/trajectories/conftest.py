import json

import pytest


@pytest.fixture
def inspect(cli, tmp_path):
    def run(files, *flags, names=None):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        status, output, errors = cli("inspect", *(names or files), *flags, "--json")
        return (json.loads(output) if status == 0 else None), errors

    return run
