import shutil

import av
import cv2
import numpy as np
import pytest

from benchmarks.real_takes import arrange_dancer, arrange_seated
from quadrig.capture.footage import open_video
from quadrig.core.errors import InputError
from quadrig.formats.motion.trc import read_trc
from quadrig.formats.take.folder import read_take
from quadrig.hull.voxels import carve
from quadrig.pipeline.foreground_sources import has_foregrounds, learnt_plate_notes, open_foregrounds


@pytest.fixture
def take(doctored):
    """Four frames of one camera, with empty backgrounds/ and masks/."""
    folder = doctored("takes/walk", 4)
    (folder / "backgrounds").mkdir()
    (folder / "masks").mkdir()
    return read_take(folder, ("cam1",))


def test_a_camera_with_neither_is_named(take):
    assert not has_foregrounds(take)
    with pytest.raises(InputError, match="no mask for camera 'cam1'"):
        open_foregrounds(take)


def test_a_plate_learnt_from_a_walk_gives_the_silhouette_of_the_filmed_one(doctored, shared):
    takes = [read_take(folder, ("cam1",)) for folder in (doctored("takes/walk", 40), shared / "takes/walk")]
    frame = next(takes[0].views[0].video.frames())
    learnt, filmed = (open_foregrounds(take)[0].mask(frame) > 0 for take in takes)
    assert (learnt & filmed).sum() > 0.9 * (learnt | filmed).sum()
    assert [len(learnt_plate_notes(take)) for take in takes] == [1, 0]


def test_a_settled_plate_is_aligned_and_a_moved_one_refused(take, shared):
    plates, frame = shared / "takes/walk/backgrounds", next(take.views[0].video.frames())
    room, areas = next(open_video(plates / "cam1.mp4").frames()).rgb()[..., ::-1], []
    for shift in (0, 2):
        for number in (1, 2):
            cv2.imwrite(str(take.folder / f"backgrounds/Cam01_{number}.png"), np.roll(room, shift, axis=1))
        areas.append(np.count_nonzero(open_foregrounds(take)[0].mask(frame)))
    assert has_foregrounds(take) and areas[0] > 2000 and areas[1] == pytest.approx(areas[0], rel=0.05)
    other = next(open_video(plates / "cam2.mp4").frames()).rgb()[..., ::-1]
    for wrong in (np.roll(room, 5, axis=1), np.roll(room, 60, axis=0), other):
        for path in (take.folder / "backgrounds").iterdir():
            cv2.imwrite(str(path), wrong)
        with pytest.raises(InputError, match="'cam1' has moved"):
            open_foregrounds(take)


@pytest.mark.parametrize("kind", ["video", "folder", "labels", "inverted"])
def test_masks_follow_their_frames_in_any_order(take, kind):
    masks = [
        cv2.rectangle(np.zeros((240, 320), np.uint8), (20 + 50 * n, 40), (49 + 50 * n, 199), 255, -1) for n in range(4)
    ]
    if kind == "video":
        with av.open(str(take.folder / "masks/cam1.mp4"), "w") as container:
            stream = container.add_stream("libx264", rate=25, width=320, height=240)
            for mask in masks:
                container.mux(stream.encode(av.VideoFrame.from_ndarray(mask, "gray")))
            container.mux(stream.encode())
    else:
        (take.folder / "masks/cam1").mkdir()
        for number, mask in enumerate(masks, 8):
            image = {"folder": mask, "labels": mask // 255, "inverted": 255 - mask}[kind]
            cv2.imwrite(str(take.folder / f"masks/cam1/{number}.png"), image)
    (foreground,), frames = open_foregrounds(take), list(take.views[0].video.frames())
    for n in (2, 0, 3, 3, 1):
        assert cv2.boundingRect(foreground.mask(frames[n])) == (40 + 100 * n, 80, 60, 320)


@pytest.mark.parametrize(
    ("arrange", "time", "top", "notes"), [(arrange_dancer, 0, 1.63, 0), (arrange_seated, 1, 1.43, 2)]
)
def test_real_hulls_stand_on_the_floor(shared, tmp_path, arrange, time, top, notes):
    take = read_take(arrange(shared, tmp_path))
    frames = [next(view.frames_at(np.array([time]))) for view in take.views]
    masks = [foreground.mask(frame) for foreground, frame in zip(open_foregrounds(take), frames, strict=True)]
    heights = carve(take.cameras, masks).points[:, 2]
    assert len(take.notes) == notes and abs(heights.min()) < 0.1 and abs(heights.max() - top) < 0.05


def test_camera_files_and_stills_may_lie_loose(shared, tmp_path):
    folder = arrange_dancer(shared, tmp_path)
    for path in [*folder.glob("calibration/*"), *folder.glob("videos/*")]:
        shutil.move(path, folder)
    take = read_take(folder)
    assert len(take.times) == 1 and [camera.size for camera in take.cameras] == [(780, 582)] * 8


def test_a_white_shirt_before_a_white_wall_keeps_its_chest_and_head(shared):
    take, truth = read_take(shared / "takes/grey-8cam"), read_trc(shared / "takes/grey-8cam/truth/joints.trc")
    frames = [next(view.frames_at(take.times[255:])) for view in take.views]
    masks = [foreground.mask(frame) for foreground, frame in zip(open_foregrounds(take), frames, strict=True)]
    gaps = np.linalg.norm(truth.positions[255][:, None] - carve(take.cameras, masks).points, axis=-1).min(axis=1)
    assert gaps.max() < 0.03
