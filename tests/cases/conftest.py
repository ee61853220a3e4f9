import pytest

from spectralkin.cases.case import load_case
from spectralkin.cases.document import Document


@pytest.fixture
def load(tmp_path):
    def read(content, *settings):
        path = tmp_path / "case.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_case(Document.read(path).with_settings(settings))

    return read
