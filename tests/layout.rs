//! Imports point up the list of folders in docs/architecture.md, never down.

use std::path::Path;

/// A folder of `src`, and its parts from the top of the list to the bottom.
const ORDERS: [(&str, &str); 4] = [
    ("", "base exact bvh mesh model trapezoids plane zbuffer solid robot dissection formats plugin"),
    ("plane", "shape laid visitors model region query motion carve"),
    ("zbuffer", "scene paint buffer pick lines"),
    ("solid", "budget shape collide corefine room kd_tree model query motion cells route boolean"),
];

/// The modules that `line` names from within `module`, each as a path from the crate's root.
fn paths_in<'a>(line: &'a str, module: &[&'a str]) -> Vec<Vec<&'a str>> {
    let code = line.split("//").next().unwrap_or_default();
    let words = code.split(|letter: char| !(letter.is_alphanumeric() || letter == '_' || letter == ':'));
    let resolve = |word: &'a str| {
        let mut path = module.to_vec();
        for part in word.split("::") {
            match part {
                "crate" => path.clear(),
                "super" => drop(path.pop()),
                name => path.push(name),
            }
        }
        path
    };
    words.filter(|word| word.starts_with("crate::") || word.starts_with("super::")).map(resolve).collect()
}

/// Whether `module` may not import `target`.
fn points_down(module: &[&str], target: &[&str]) -> bool {
    let shared = module.iter().zip(target).take_while(|(own, other)| own == other).count();
    let (Some(own), Some(other)) = (module.get(shared), target.get(shared)) else { return false };
    let folder = module[..shared].join("/");
    let Some((_, order)) = ORDERS.iter().find(|order| order.0 == folder) else { return false };
    let rank = |part: &str| order.split(' ').position(|listed| listed == part);
    let own = rank(own).unwrap_or_else(|| panic!("{own} is missing from the order of src/{folder}"));
    match rank(other) {
        Some(other) => other > own,
        // The root exports only what is in `model` or above it.
        None if folder.is_empty() => rank("model") > Some(own),
        // An import through the folder's own exports would hide which part it comes from.
        None => true,
    }
}

fn find_faults(path: &Path, module: &[&str], faults: &mut Vec<String>) {
    if path.is_file() {
        // An inline test module may use anything.
        let text = std::fs::read_to_string(path).unwrap();
        let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
        let wrong = lines.filter(|line| paths_in(line, module).iter().any(|target| points_down(module, target)));
        return faults.extend(wrong.map(|line| format!("{}: {}", path.display(), line.trim())));
    }
    for entry in std::fs::read_dir(path).unwrap() {
        let path = entry.unwrap().path();
        match path.file_stem().unwrap().to_str().unwrap() {
            "lib" | "bin" => {}
            "mod" => find_faults(&path, module, faults),
            name => find_faults(&path, &[module, &[name]].concat(), faults),
        }
    }
}

#[test]
fn no_import_points_down() {
    let mut faults = Vec::new();
    find_faults(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut faults);
    assert!(faults.is_empty(), "these point down the list:\n{}", faults.join("\n"));
}

#[test]
fn an_import_that_points_down_is_seen() {
    let is_fault = |module: &[&str], line| paths_in(line, module).iter().any(|target| points_down(module, target));
    assert!(is_fault(&["mesh", "faces"], "use crate::plane::{Outline2d, Region};"));
    assert!(is_fault(&["plane", "laid"], "use super::query::Sight;"));
    assert!(is_fault(&["plane", "laid", "lay"], "let model = crate::plane::PlaneModel::default();"));
    assert!(is_fault(&["bvh", "aabb"], "use crate::{Key, Layers};"));
    assert!(!is_fault(&["solid", "query", "ray"], "use crate::model::RayHit; // not crate::plugin"));
}
