"""Running the engine in a subprocess, so that Blender stays responsive and never loads its libraries."""
