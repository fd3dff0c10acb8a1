"""Whom one video tracks. The clips are put together from the middle strips of rendered takes, which hold one person."""

import functools
from itertools import islice

import av
import cv2
import numpy as np
import pytest

import quadrig
from quadrig.core.errors import InputError
from quadrig.core.progress import silent
from quadrig.detectors import keypoints
from quadrig.formats.take.folder import read_take
from quadrig.methods.markerless.shot import track_shot
from quadrig.settings import Settings

pytestmark = pytest.mark.usefixtures("models")
FPS, WIDTH, HEIGHT, STRIP = 10, 640, 320, 150


@pytest.fixture(scope="module")
def strip(shared):
    """The performer of a take at one of its first frames."""

    @functools.cache
    def frames(take):
        with av.open(str(shared / "home" / take / "videos/cam1.mp4")) as source:
            return [each.to_ndarray(format="rgb24")[:, 370:620] for each in islice(source.decode(video=0), 6)]

    return lambda take, frame: cv2.resize(frames(take)[frame % 6], (STRIP, HEIGHT), interpolation=cv2.INTER_AREA)


def staged(*placed, wall=120):
    """Strips at their left edges, the last in front."""
    image = np.full((HEIGHT, WIDTH, 3), wall, np.uint8)
    for picture, left in placed:
        image[:, left : left + STRIP] = picture
    return image


def filmed(folder, pictures, **tags):
    with av.open(str(folder / "clip.mp4"), "w", options={"movflags": "use_metadata_tags"}) as target:
        target.metadata.update(tags)
        stream = target.add_stream("libx264", FPS, options={"crf": "16", "preset": "ultrafast"})
        stream.width, stream.height = WIDTH, HEIGHT
        for picture in pictures:
            target.mux(stream.encode(av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format="rgb24")))
        target.mux(stream.encode())
    return folder / "clip.mp4"


def shot_of(video, **settings):
    take = read_take(video)
    return track_shot(take, Settings(**settings), take.times, silent)


def across(track):
    """Where the hips are in each frame; NaN where they are not seen."""
    return np.where(track.seen, track.pixels[:, keypoints.HIPS, 0].mean(axis=1), np.nan)


def test_someone_who_crosses_in_front_is_never_taken(strip, tmp_path):
    frames = [staged((strip("table", i), 245), (strip("passer", i), 20 + 20 * i)) for i in range(23)]
    shot = shot_of(filmed(tmp_path, frames))
    hips = across(shot.tracks[0])
    assert np.isfinite(hips[[0, 3, -4, -1]]).all()
    assert np.isnan(hips[10:13]).all()
    assert np.nanmax(np.abs(hips - hips[0])) < 25
    assert "hidden or lost from" in shot.notes[0][0]
    assert "more than one person" in shot.take.notes[0]


def test_a_nearer_passer_by_is_not_taken_for_the_performer(strip, tmp_path):
    def frame(i):
        image = staged((strip("passer", i), 10 + 15 * i))
        image[50:270, 268:371] = cv2.resize(strip("table", i), (103, 220), interpolation=cv2.INTER_AREA)
        return image

    assert across(shot_of(filmed(tmp_path, map(frame, range(8)))).tracks[0]) == pytest.approx(320, abs=25)


def test_a_performer_who_leaves_is_found_again_elsewhere_and_nobody_stands_in(strip, tmp_path):
    cast = [("table", 245)] * 10 + [("passer", 245)] * 14 + [("table", 400)] * 8
    fades = np.minimum(np.abs(np.arange(32)[:, None] - [9.5, 23.5]).min(axis=1) / 2.5, 1)  # so that there is no cut
    frames = [staged((120 + fades[i] * (strip(who, i) - 120.0), left)) for i, (who, left) in enumerate(cast)]
    hips = across(shot_of(filmed(tmp_path, frames), performer_point=("clip:3:320,130",)).tracks[0])
    assert np.isfinite(hips[:8]).all()
    assert np.isnan(hips[10:24]).all()
    assert hips[26:] == pytest.approx(hips[0] + 155, abs=15)


def test_a_performer_is_held_through_a_whole_turn(strip, tmp_path):
    upright = staged((strip("table", 0), 245))
    turns = [cv2.getRotationMatrix2D((WIDTH / 2, HEIGHT / 2), 40 * max(i - 1, 0), 0.8) for i in range(11)]
    (track,) = shot_of(filmed(tmp_path, [cv2.warpAffine(upright, turn, (WIDTH, HEIGHT)) for turn in turns])).tracks
    for turn, pixels in zip(turns, track.pixels[:, keypoints.MAIN], strict=True):
        back = cv2.invertAffineTransform(turn)
        first = cv2.transform(track.pixels[:1, keypoints.MAIN], cv2.invertAffineTransform(turns[0]))[0]
        assert np.median(np.linalg.norm(cv2.transform(pixels[None], back)[0] - first, axis=1)) < 8


def test_people_are_listed_and_chosen_by_number_or_by_a_click(strip, tmp_path):
    video = filmed(tmp_path, [staged((strip("table", i), 245), (strip("passer", i), 470)) for i in range(4)])
    listed = quadrig.people(video, tmp_path / "who.png")
    assert [person.pixel[0] for person in listed] == pytest.approx([320, 545], abs=30)
    assert listed[1].joints[0, 0] > listed[0].joints[0, 0] + 1
    assert cv2.imread(str(tmp_path / "who.png")).shape == (480, 960, 3)
    for settings, wanted in (
        ({"performers": 2}, [320, 545]),
        ({"performer": 2}, [545]),
        ({"performer_point": ("clip:1:320,130", "clip:4:545,130")}, [545]),
    ):
        hips = np.array([across(track) for track in shot_of(video, **settings).tracks])
        assert hips == pytest.approx(np.repeat(np.array(wanted)[:, None], 4, axis=1), abs=30)
    with pytest.raises(InputError, match="no person 3: 2 were found"):
        shot_of(video, performer=3)
    with pytest.raises(InputError, match="nobody was found there"):
        shot_of(video, performer_point=("clip:1:40,40",))


def test_a_jump_cut_ends_the_shot_and_a_caption_does_not(strip, tmp_path):
    random = np.random.default_rng(0)
    frames = [staged((strip("table", 0), 245 if i < 14 else 300), wall=random.integers(116, 124)) for i in range(19)]
    for frame in frames[7:]:
        cv2.putText(frame, "Take 2", (10, 300), cv2.FONT_HERSHEY_SIMPLEX, 2, (255, 255, 255), 9)
    assert len(shot_of(filmed(tmp_path, frames)).times) == 14


def test_a_cut_ends_the_shot_and_a_click_chooses_a_later_one(strip, tmp_path):
    frames = [staged((strip("table", 0), 245))] * 7 + [staged((strip("passer", 0), 60), wall=200)] * 5
    video = filmed(tmp_path, frames, focal_length_35mm="26")
    first = shot_of(video)
    assert len(first.times) == len(first.take.times) == first.tracks[0].seen.sum() == 7
    assert any("only the shot from 0.00 to 0.60 s" in note for note in first.take.notes)
    assert first.focal_tagged
    assert first.take.cameras[0].focal == pytest.approx(481, abs=1)
    later = shot_of(video, performer_point=("clip:11:135,130",))
    assert later.take.views[0].start == pytest.approx(0.7)
    assert len(later.take.times) == 5
    assert across(later.tracks[0]) == pytest.approx(135, abs=30)
