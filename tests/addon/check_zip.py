"""Install a built zip in a bare bpy with an empty user folder, then import, track and export a take.

Not part of the suite, since it takes minutes. Run it with a Python that has bpy and nothing else.
"""

import argparse
import os
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path


def check(archive, take, output):
    import bpy

    bpy.ops.extensions.package_install_files(filepath=str(archive), repo="user_default", enable_on_install=True)
    assert bpy.ops.quadrig.import_sample() == {"FINISHED"}
    bpy.ops.quadrig.import_take(directory=str(take))
    scene, started = bpy.context.scene, time.monotonic()
    assert all(item.data.background_images for item in scene.quadrig.collection.objects), "footage is missing"
    bpy.ops.quadrig.track()
    print(f"Blender {bpy.app.version_string}: {scene.frame_end} frames tracked in {time.monotonic() - started:.0f} s")
    for ending in ("bvh", "fbx", "glb"):
        bpy.ops.quadrig.export(filepath=str(output / f"take.{ending}"))
    bpy.ops.quadrig.review_video(filepath=str(output / "take.mp4"))
    bpy.ops.wm.save_as_mainfile(filepath=str(output / "take.blend"))
    assert all((output / f"take.{ending}").stat().st_size for ending in ("bvh", "fbx", "glb", "mp4"))
    print(f"Passed. The files are in {output}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("zip", "take", "output"):
        parser.add_argument(name, type=lambda text: Path(text).resolve())
    arguments = parser.parse_args()
    if present := [name for name in ("quadrig", "numba", "cv2", "av", "scipy") if find_spec(name)]:
        parser.error(f"this Python is not bare: it has {', '.join(present)}")
    for name in ("QUADRIG_MODELS", "QUADRIG_CACHE", "NUMBA_CACHE_DIR"):
        os.environ.pop(name, None)
    arguments.output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(suffix=" Zoë") as user:
        os.environ |= {"BLENDER_USER_RESOURCES": user, "PIP_NO_INDEX": "1"}
        check(arguments.zip, arguments.take, arguments.output)
    os._exit(0)  # bpy can hang in Python's own shutdown
