#!/usr/bin/env python3
"""Lists the crate's public API from rustdoc's JSON, and fails if a line of the last release's list is gone.

    api.py CRATE.json                   compares with released-api.txt
    api.py CRATE.json --list [TOML]     prints the list, to be kept at a release

Each line is one thing that a program may rest on: a path with its signature, an implemented trait, or what a feature
turns on. A type that can be built or matched whole has all its fields or variants in one line, as adding one breaks.
"""

import json
import sys
import tomllib
from pathlib import Path

HERE = Path(__file__).parent
# The compiler's own, which a program cannot name.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}


def text(node) -> str:
    """A type, a bound or a list of them, with no ids and no module paths, as those may change."""
    if isinstance(node, list):
        return ", ".join(filter(None, map(text, node)))
    if not isinstance(node, dict):
        return "" if node is None else str(node)
    if "path" in node:
        arguments = text(node.get("args"))
        return node["path"].split("::")[-1] + (f"<{arguments}>" if arguments else "")
    if "borrowed_ref" in node:
        return ("&mut " if node["borrowed_ref"]["is_mutable"] else "&") + text(node["borrowed_ref"]["type"])
    for kind, form in {"slice": "[{}]", "array": "[{}]", "tuple": "({})", "impl_trait": "impl {}", "dyn_trait": "dyn {}"}.items():
        if kind in node:
            return form.format(text(node[kind]))
    return text([value for key, value in node.items() if key not in ("id", "lifetime") and value not in ("none", False, True)])


def generics(item: dict) -> str:
    named = [one for one in item["generics"]["params"] if not one["kind"].get("type", {}).get("is_synthetic")]
    listed = text([named, item["generics"]["where_predicates"]])
    return f"<{listed}>" if listed else ""


class Api:
    def __init__(self, crate: dict):
        self.index, self.lines = crate["index"], set()
        self.add_members(self.index[str(crate["root"])], "")

    def items(self, ids: list) -> list[dict]:
        return [self.index[str(one)] for one in ids if str(one) in self.index]

    def add_members(self, module: dict, path: str) -> None:
        for item in self.items(module["inner"]["module"]["items"]):
            use = item["inner"].get("use")
            if not use:
                self.add(item, path + item["name"])
            elif str(use["id"]) not in self.index:
                self.lines.add(f"use {path}{use['name']}")
            elif use["is_glob"]:
                self.add_members(self.index[str(use["id"])], path)
            elif path == "prelude::":
                self.lines.add(f"use {path}{use['name']}")
            else:
                self.add(self.index[str(use["id"])], path + use["name"])

    def add(self, item: dict, path: str) -> None:
        ((kind, inner),) = item["inner"].items()
        if kind == "module":
            self.add_members(item, path + "::")
        elif kind == "function":
            inputs, output = text([one[1] for one in inner["sig"]["inputs"]]), text(inner["sig"]["output"])
            self.lines.add(f"fn {path}{generics(inner)}({inputs})" + (f" -> {output}" if output else ""))
            if inner["header"]["is_const"]:
                self.lines.add(f"const fn {path}")
        elif kind in ("struct", "enum", "variant"):
            self.add_type(item, kind, inner, path)
        elif kind == "trait":
            self.lines.add(f"trait {path}: {text(inner['bounds'])} {sorted(one['name'] for one in self.items(inner['items']))}")
        else:
            self.lines.add(f"{kind} {path}: {text(inner.get('type', inner))}")

    def add_type(self, item: dict, kind: str, inner: dict, path: str) -> None:
        form = inner.get("kind")
        form = next(iter(form.values())) if isinstance(form, dict) else {}
        ids = inner.get("variants") or (form if isinstance(form, list) else form.get("fields", []))
        is_open = "non_exhaustive" in str(item["attrs"]) or None in ids or "'has_stripped_fields': True" in str(form)
        self.lines.add(f"{kind} {path}{generics(inner) if 'generics' in inner else ''}")
        if not is_open:
            self.lines.add(f"whole {path} {[one['name'] for one in self.items(ids)]}")
        for part in self.items(ids):
            self.add(part, f"{path}::{part['name']}")
        for block in (one["inner"]["impl"] for one in self.items(inner.get("impls", []))):
            if not block["trait"]:
                for member in self.items(block["items"]):
                    self.add(member, f"{path}::{member['name']}")
            elif not block["blanket_impl"] and not block["is_negative"] and text(block["trait"]) not in UNSTABLE_TRAITS:
                associated = text([one["inner"].get("assoc_type", {}).get("type") for one in self.items(block["items"]) if one["name"] in ("Target", "Item", "Error", "Output")])
                self.lines.add(f"impl {text(block['trait'])} for {text(block['for'])} in {path} {associated}".strip())


def feature_lines(manifest: Path) -> set[str]:
    """For each feature, those of the crate and of Bevy that it turns on."""
    package = tomllib.loads(manifest.read_text())
    features, always = package["features"], package["dependencies"]["bevy"]["features"]

    def turned_on(name: str) -> set[str]:
        if name == "dep:bevy":
            return {f"bevy/{feature}" for feature in always}
        return set() if name.startswith("dep:") else {name}.union(*map(turned_on, features.get(name, [])))

    return {f"feature {name} gives {other}" for name in features for other in turned_on(name)}


def main() -> int:
    manifest = Path(sys.argv[3]) if len(sys.argv) > 3 else HERE.parent / "Cargo.toml"
    lines = Api(json.loads(Path(sys.argv[1]).read_text())).lines | feature_lines(manifest)
    if "--list" in sys.argv:
        print("\n".join(sorted(lines)))
        return 0
    released = (HERE / "released-api.txt").read_text().splitlines()
    gone = [line for line in released if line not in lines]
    print(f"{len(released) - len(gone)} of {len(released)} released items are unchanged", *gone, sep="\ngone or changed: ")
    return 1 if gone or not released else 0


if __name__ == "__main__":
    sys.exit(main())
