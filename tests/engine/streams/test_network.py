import os

import numpy as np
import psutil
import pytest

from quadrig.settings import Settings
from quadrig.streams import network, receiver
from quadrig.streams.opening import open_rig

pytestmark = pytest.mark.slow
both = pytest.mark.parametrize("scheme", ["http", "rtsp"])


def rig_of(*sources, clock=None, **settings):
    return open_rig(sources, Settings(**settings), lambda *_: None, clock)


def heard(source):
    pictures = []
    source.listen(pictures.append)
    return pictures


def number_of(picture):
    return round((picture.frame.rgb().mean() - 20) / 10)


@both
def test_pictures_arrive_in_order_behind_a_password(scheme, serve, wait_for, jumping_clock, monkeypatch):
    monkeypatch.setenv("PHONE", serve(scheme, "p@ss/word").address("me:p%40ss%2Fword@"))
    rig = rig_of("front=env:PHONE", clock=jumping_clock)
    (source,) = rig.sources
    pictures = heard(source)
    with rig:
        wait_for(lambda: len(pictures) >= 15)
        assert (source.name, source.state) == ("front", "live")
        assert list(psutil.Process(os.getpid()).net_connections("udp")) == []
    assert source.newest is pictures[-1]
    assert set(np.diff([number_of(picture) for picture in pictures]) % 20) == {1}
    assert (np.diff([picture.frame.time for picture in pictures]) > 0).all()


@both
@pytest.mark.parametrize("fault", ["online", "frozen"])
def test_a_camera_that_drops_out_is_named_and_rejoins(scheme, fault, serve, wait_for, monkeypatch):
    monkeypatch.setattr(network, "SILENCE", 0.5)
    phone = serve(scheme)
    with rig_of(phone.address(), serve("http").address()) as rig:
        failing, steady = rig.sources
        wait_for(lambda: failing.state == steady.state == "live")
        setattr(phone, fault, fault == "frozen")
        wait_for(lambda: failing.problem)
        assert failing.state == "stalled" and f"127.0.0.1:{phone.server_address[1]}" in failing.problem
        before, carrying_on = failing.newest, heard(steady)
        wait_for(lambda: len(carrying_on) > 3)
        phone.online, phone.frozen = True, False
        wait_for(lambda: failing.state == "live")
        assert failing.newest.frame.time > before.frame.time + 0.1 and not rig.ended


@both
@pytest.mark.parametrize(
    ("login", "path", "said"),
    [("me:hunter2@", "video", "refused the user name or password"), ("me:right@", "x?pwd=hunter2", "has no video at")],
)
def test_a_refusal_is_explained_without_the_password(scheme, login, path, said, serve, wait_for, capfd, caplog):
    with rig_of(serve(scheme, "right").address(login, path)) as rig:
        (source,) = rig.sources
        wait_for(lambda: source.problem)
        assert said in source.problem and source.state == "waiting"
    assert "hunter2" not in source.problem + "".join(capfd.readouterr()) + caplog.text


@both
def test_a_stream_that_cannot_be_decoded_says_so_and_recovers(scheme, serve, wait_for, monkeypatch):
    monkeypatch.setattr(receiver, "_UNDECODED", 0.3)
    phone = serve(scheme)
    phone.garbled = True
    with rig_of(phone.address()) as rig:
        (source,) = rig.sources
        wait_for(lambda: "can be decoded" in source.problem)
        assert source.state == "waiting"
        phone.garbled = False
        wait_for(lambda: source.state == "live")


def test_a_picture_keeps_its_size_and_a_turned_one_is_held_back(serve, wait_for):
    phone = serve("http")
    with rig_of(phone.address()) as rig:
        (source,) = rig.sources
        wait_for(lambda: source.newest)
        phone.size = (64, 96)
        wait_for(lambda: "turned" in source.problem)
        phone.size, pictures = (192, 128), heard(source)
        wait_for(lambda: len(pictures) > 2)
    assert {picture.frame.rgb().shape for picture in pictures} == {(64, 96, 3)}


def test_a_mirrored_camera_is_flipped_and_a_late_one_is_put_back(serve, wait_for):
    phone = serve("http")
    phone.picture = lambda number: np.repeat(np.tile(np.arange(96, dtype=np.uint8) * 2, (64, 1))[..., None], 3, 2)
    with rig_of(phone.address(), phone.address(path="video2"), mirrored="cam2", offsets=["cam2=0.25"]) as rig:
        wait_for(lambda: all(source.newest for source in rig.sources))
    plain, flipped = (source.newest for source in rig.sources)
    np.testing.assert_allclose(flipped.frame.grey(), plain.frame.grey()[:, ::-1], atol=1)
    assert [each.arrival - each.frame.time for each in (plain, flipped)] == pytest.approx([0, 0.25], abs=0.05)


def test_a_decoder_that_falls_behind_skips_to_a_key_frame(serve, wait_for, jumping_clock):
    phone = serve("rtsp")
    rig, sent, draw = rig_of(phone.address(), clock=jumping_clock), [], phone.picture
    phone.picture = lambda number: sent.append(number) or draw(number)
    pictures = heard(rig.sources[0])

    def hold_up(picture):
        if len(pictures) == 1:
            wait_for(lambda: sent[-1] > number_of(picture) + 14)
            jumping_clock.time += 0.6

    rig.sources[0].listen(hold_up)
    with rig:
        wait_for(lambda: len(pictures) > 2)
    assert [number_of(picture) % 10 for picture in pictures[1:3]] == [0, 1]


def test_a_stream_that_comes_ever_later_is_connected_again(serve, wait_for, jumping_clock):
    phone = serve("rtsp")
    rig, problems = rig_of(phone.address(), clock=jumping_clock), set()
    (source,) = rig.sources

    def slow_down(picture):
        if phone.connections == 1:
            jumping_clock.time += 0.2

    source.listen(slow_down)
    with rig:
        wait_for(lambda: problems.add(source.problem) or (phone.connections > 1 and not source.problem))
    assert any("ever later" in problem for problem in problems)
    assert source.newest.arrival - source.newest.frame.time < 0.1
