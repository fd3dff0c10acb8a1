"""The direction of imports, read from the source, so that those inside functions count too."""

import ast
import sys
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]

# From the top. A part imports itself and the rows below it, never its own row's other parts. `quadrig` is `__init__`.
LAYERS = (
    "__main__",
    "cli",
    "quadrig",
    "verbs",
    "methods",
    "synthesis upper",
    "hull overlay realtime",
    "pipeline",
    "streams",
    "calibration",
    "motion_prior",
    "detectors",
    "cues",
    "solvers vision",
    "formats animation",
    "result",
    "capture body",
    "settings",
    "core",
)
DEPTH = {part: depth for depth, row in enumerate(LAYERS) for part in row.split()}
# Likewise for the add-on, a part a row. Inside `steps/`, a step imports only the steps before it.
ADDON_LAYERS = ("addon", "preferences", "steps", "ui", "export", "retarget", "scene", "running", "wording", "versions")
STEP_LAYERS = (
    "handlers",
    "properties",
    "live",
    "batch",
    "export",
    "retarget",
    "cleanup",
    "repair",
    "review",
    "track",
    "take",
)
BLENDER = {"addon", "addon_utils", "blf", "bmesh", "bpy", "bpy_extras", "gpu", "gpu_extras", "mathutils"}


def modules_in(folder, package):
    names = {path: (package, *path.relative_to(folder).with_suffix("").parts) for path in folder.rglob("*.py")}
    return {".".join(parts).removesuffix(".__init__"): path for path, parts in sorted(names.items())}


ENGINE, ADDON = modules_in(ROOT / "engine/quadrig", "quadrig"), modules_in(ROOT / "addon", "addon")
MODULES = ENGINE | ADDON


@cache
def tree_of(module):
    return ast.parse(MODULES[module].read_text(encoding="utf-8"))


def run_on_import(node):
    """The nodes outside functions and `if TYPE_CHECKING`."""
    yield node
    for child in ast.iter_child_nodes(node):
        for_types = isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"
        if not for_types and not isinstance(child, ast.FunctionDef):
            yield from run_on_import(child)


@cache
def imports_of(module, walk=ast.walk):
    """Each imported module's full name, with the name taken from it, if any."""
    found = set()
    for node in walk(tree_of(module)):
        if isinstance(node, ast.Import):
            found |= {(alias.name, "") for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            inside = module.split(".") + ["__init__"] * (MODULES[module].stem == "__init__")
            base = inside[: -node.level] if node.level else []
            source = ".".join([*base, *filter(None, [node.module])])
            for alias in node.names:
                whole = f"{source}.{alias.name}"
                found.add((whole, "") if whole in MODULES else (source, alias.name))
    return sorted(found)


def part_of(module):
    return module.split(".")[:2][-1]


def library_of(module):
    return module.partition(".")[0]


def crossings():
    """The engine's imports from one of its parts to another."""
    pairs = {(module, target) for module in ENGINE for target, _ in imports_of(module) if target in ENGINE}
    return sorted((module, target) for module, target in pairs if part_of(module) != part_of(target))


def test_every_part_of_the_engine_has_a_layer():
    assert {part_of(module) for module in ENGINE} - set(DEPTH) == set()


def test_imports_run_down_the_layers():
    assert ("quadrig.verbs.track", "quadrig.settings") in crossings()
    assert [pair for pair in crossings() if DEPTH[part_of(pair[0])] >= DEPTH[part_of(pair[1])]] == []


def addon_imports():
    return sorted({(module, target) for module in ADDON for target, _ in imports_of(module) if target in ADDON})


def test_the_add_ons_folders_import_one_way():
    depth = {module: ADDON_LAYERS.index(part_of(module)) for module in ADDON}
    assert ("addon.scene.results", "addon.scene.storage") in addon_imports()
    assert [(module, target) for module, target in addon_imports() if depth[module] > depth[target]] == []


def test_a_step_imports_only_earlier_steps():
    depth = {module: STEP_LAYERS.index(module.split(".")[2]) for module in ADDON if module.startswith("addon.steps.")}
    pairs = [pair for pair in addon_imports() if set(pair) <= set(depth)]
    assert ("addon.steps.track.operators.run", "addon.steps.take.loading") in pairs
    assert [(module, target) for module, target in pairs if depth[module] > depth[target]] == []


def test_solvers_know_nothing_of_images():
    of_solvers = [pair for pair in crossings() if part_of(pair[0]) == "solvers"]
    assert [pair for pair in of_solvers if part_of(pair[1]) in ("vision", "formats", "capture")] == []


def test_the_engine_never_imports_blender_or_the_add_on():
    pairs = [(module, library_of(target)) for module in ENGINE for target, _ in imports_of(module)]
    assert [pair for pair in pairs if pair[1] in {*BLENDER, "quadrig_blender"}] == []


def test_the_add_on_loads_no_library_but_numpy():
    """An engine module may import more inside a function that Blender's own process does not call."""
    allowed = {*sys.stdlib_module_names, *BLENDER, "numpy", "quadrig"}
    waiting, seen, heavy = [(module,) for module in ADDON], set(ADDON), []
    while waiting:
        chain = waiting.pop()
        module = chain[-1]
        targets = {target for target, _ in imports_of(module, ast.walk if module in ADDON else run_on_import)}
        heavy += [" -> ".join((*chain, target)) for target in targets if library_of(target) not in allowed]
        fresh = ({*targets, module.rpartition(".")[0]} & set(ENGINE)) - seen
        waiting += [(*chain, target) for target in sorted(fresh)]
        seen |= fresh
    assert "quadrig.formats.motion.result_file" in seen
    assert heavy == []


def test_no_private_name_is_imported_from_another_file():
    taken = [(module, target, name) for module in MODULES for target, name in imports_of(module) if target in MODULES]
    assert [each for each in taken if each[2].startswith("_") and not each[2].endswith("__")] == []
