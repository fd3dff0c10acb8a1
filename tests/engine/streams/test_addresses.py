import pytest

from quadrig.cli.main import main
from quadrig.core.errors import InputError
from quadrig.settings import Settings
from quadrig.streams import webcams
from quadrig.streams.addresses import masked, without_passwords
from quadrig.streams.opening import open_rig


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("rtsp://me:hunter2@cam.invalid:554/live", "rtsp://me:***@cam.invalid:554/live"),
        ("rtsp://me:a@b/c:d #hunter2@cam.invalid/live", "rtsp://me:***@cam.invalid/live"),
        ("https://hunter2@cam.invalid/live", "https://***@cam.invalid/live"),
        ("http://cam.invalid/video?user=me&pwd=hunter2&size=2", "http://cam.invalid/video?user=me&pwd=***&size=2"),
        ("rtsp://cam.invalid/user=me_Password=hunter2", "rtsp://cam.invalid/user=me_Password=***"),
        ("http://cam.invalid/a.cgi?loginuse=me&loginpas=hunter2", "http://cam.invalid/a.cgi?loginuse=me&loginpas=***"),
        ("rtsp://cam.invalid/live?psw=hunter2", "rtsp://cam.invalid/live?psw=***"),
        ("http://cam.invalid:8080/video", "http://cam.invalid:8080/video"),
    ],
)
def test_passwords_are_masked_wherever_cameras_take_them(address, shown):
    assert masked(address) == masked(shown) == shown
    assert without_passwords(f"No {address} here") == f"No {shown} here"


def test_an_address_with_no_scheme_is_masked_but_a_path_is_not_touched():
    assert masked("me:hunter2@cam.invalid/live") == "me:***@cam.invalid/live"
    assert without_passwords(r"C:\Users\me@home\http\key=1") == r"C:\Users\me@home\http\key=1"


@pytest.mark.parametrize(
    ("sources", "said"),
    [
        (["rtsp://me:hunter2/x@cam.invalid/"], "write @ as %40"),
        (["rtsp://me:hunter2"], "not that of an RTSP or HTTP stream"),
        (["rtsp://me:[hunter2@cam.invalid/"], "not that of an RTSP or HTTP stream"),
        (["ftp://me:hunter2@cam.invalid/"], "not that of an RTSP or HTTP stream"),
        (["me:hunter2@cam.invalid/live"], "starts with rtsp://"),
        (["rtsp://me:hunter2@cam.invalid/"] * 2, "same camera as cam1"),
        (["a=rtsp://me:hunter2@cam.invalid/", "A=rtsp://cam.invalid/2"], "two sources have that name"),
        (["env:NO_SUCH_VARIABLE"], "no such environment variable"),
        ([".", "rtsp://me:hunter2@cam.invalid/"], "replayed by itself"),
        ([], "none is given"),
    ],
)
def test_bad_sources_are_refused_without_their_passwords(sources, said, monkeypatch):
    monkeypatch.setattr(webcams, "list_webcams", list)
    with pytest.raises(InputError, match=said) as raised:
        open_rig(sources, Settings(), lambda *_: None)
    assert "hunter2" not in str(raised.value) and raised.value.__context__ is None


@pytest.mark.parametrize("words", [["doctor"], ["inspect"]])
def test_an_address_given_to_the_wrong_command_is_masked(words, capsys):
    assert main([*words, "rtsp://me:hunter2@cam.invalid/live"]) == 2
    said = capsys.readouterr().err
    assert "me:***@cam.invalid" in said and "hunter2" not in said


def test_live_cameras_cannot_be_synchronised_by_sound():
    with pytest.raises(InputError, match="no sound"):
        open_rig(["rtsp://cam.invalid/1", "rtsp://cam.invalid/2"], Settings(sync="sound"), lambda *_: None)
