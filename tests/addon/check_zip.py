"""Install a built zip in a bare bpy with an empty user folder, check the installation, then track and export a take.

Not part of the suite, since it takes minutes. Run it with a Python that has bpy and nothing else.
"""

import argparse
import faulthandler
import io
import math
import os
import sys
import tempfile
import time
import traceback
from contextlib import redirect_stdout
from importlib.util import find_spec
from pathlib import Path

LARGEST_ZIP = 260e6  # bytes


def install(bpy, archive):
    bpy.ops.extensions.package_install_files(filepath=str(archive), repo="user_default", enable_on_install=True)


def check_refusal(bpy, archive):
    with redirect_stdout(io.StringIO()) as printed:
        install(bpy, archive)
    print(f"{archive.name}: {printed.getvalue().strip()}")
    assert "This Blender version" in printed.getvalue()
    assert not find_spec("quadrig"), f"{archive.name} was installed"


def check(bpy, archive, take, output):
    assert archive.stat().st_size <= LARGEST_ZIP, "the zip is too large"
    install(bpy, archive)
    bpy.ops.quadrig.check_installation()
    print(report := bpy.data.texts["Quadrig installation"].as_string(), flush=True)
    assert "Everything works" in report
    assert "hand_landmark_lite.tflite" in report, "the zip lacks the hand models"
    assert bpy.ops.quadrig.import_sample() == {"FINISHED"}
    assert Path(bpy.context.scene.quadrig.take).parts[-3:] == ("quadrig", "samples", "balance")
    bpy.ops.quadrig.import_take(directory=str(take))
    scene, started = bpy.context.scene, time.monotonic()
    cameras = [item for item in scene.quadrig.collection.objects if item.type == "CAMERA"]
    shown = [bool(camera.data.background_images) for camera in cameras]
    assert any(shown) and (all(shown) or bpy.app.version < (4, 2, 1)), "footage is missing"  # 4.2.0: only some widths
    bpy.ops.quadrig.track()
    print(f"Blender {bpy.app.version_string}: {scene.frame_end} frames tracked in {time.monotonic() - started:.0f} s")
    first, last = (joints_at(scene, frame) for frame in (scene.frame_start, scene.frame_end))
    assert max(map(math.dist, first, last)) > 0.05, "the body does not move"
    for ending in ("bvh", "fbx", "glb"):
        bpy.ops.quadrig.export(filepath=str(output / f"take.{ending}"))
    bpy.ops.quadrig.review_video(filepath=str(output / "take.mp4"))
    bpy.ops.wm.save_as_mainfile(filepath=str(output / "take.blend"))
    assert all((output / f"take.{ending}").stat().st_size for ending in ("bvh", "fbx", "glb", "mp4"))
    print(f"Passed. The files are in {output}")


def joints_at(scene, frame):
    scene.frame_set(frame)
    return [tuple(bone.head) for bone in scene.quadrig.rig.pose.bones]


def main():
    def absolute(text):
        return Path(text).resolve()

    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("zip", "take", "output"):
        parser.add_argument(name, type=absolute)
    parser.add_argument("--refuses", type=absolute, metavar="ZIP", help="the zip for the other Python, to try first")
    parser.add_argument("--user", type=absolute, metavar="FOLDER", help="a new folder to install in, which is kept")
    parser.add_argument("--cache", type=absolute, metavar="FOLDER", help="share compiled kernels with other runs")
    arguments = parser.parse_args()
    if present := [name for name in ("quadrig", "numba", "cv2", "av", "scipy") if find_spec(name)]:
        parser.error(f"this Python is not bare: it has {', '.join(present)}")
    for name in ("QUADRIG_MODELS", "QUADRIG_CACHE", "QUADRIG_CPP_RUNTIME", "NUMBA_CACHE_DIR"):
        os.environ.pop(name, None)
    os.environ |= {"QUADRIG_CACHE": str(arguments.cache)} if arguments.cache else {}
    arguments.output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(suffix=" Zoë", ignore_cleanup_errors=True) as scratch:
        user = arguments.user or Path(scratch)
        user.mkdir(parents=True, exist_ok=True)
        os.environ |= {"BLENDER_USER_RESOURCES": str(user), "PIP_NO_INDEX": "1"}
        import bpy

        if arguments.refuses:
            check_refusal(bpy, arguments.refuses)
        check(bpy, arguments.zip, arguments.take, arguments.output)


if __name__ == "__main__":
    faulthandler.enable()
    code = 0
    try:
        main()
    except Exception:
        traceback.print_exc()
        code = 1
    sys.stdout.flush()
    sys.stderr.flush()
    faulthandler.disable()  # on Windows, bpy trips as it is unloaded, which changes nothing
    os._exit(code)  # bpy can hang in Python's own shutdown
