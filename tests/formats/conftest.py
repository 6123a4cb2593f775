import pytest

import fpsearch


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(write):
    return lambda content, ending=".yaml", **options: fpsearch.load(
        write(f"model{ending}", content), **options
    )
