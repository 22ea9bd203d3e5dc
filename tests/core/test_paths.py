from pathlib import PurePosixPath, PureWindowsPath

import pytest

from kromfac_spark.core.paths import file_uri, without_file_scheme


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PurePosixPath("/data/50% #1"), "file:///data/50% #1"),
        (PurePosixPath("/C:/out"), "file:///C:/out"),
        (PureWindowsPath(r"C:\out\day 1"), "file:///C:/out/day 1"),
        (PureWindowsPath(r"\\server\share\out"), "file:////server/share/out"),
    ],
)
def test_a_path_goes_to_a_uri_and_back(path, uri):
    assert file_uri(path) == uri
    windows = isinstance(path, PureWindowsPath)
    assert type(path)(without_file_scheme(uri, windows=windows)) == path


def test_hadoops_short_form_is_read_and_other_text_is_left():
    assert without_file_scheme("file:/C:/out", windows=True) == "C:/out"
    assert without_file_scheme("file://localhost/out") == "/out"
    for text in ("hdfs:///out", "file:name", "profile:/x"):
        assert without_file_scheme(text) == text
