"""Animation out of Blender, as BVH, FBX or glTF. The add-on and the command line share this code."""
