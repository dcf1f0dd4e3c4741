//! Any bytes, read as a file of the kind that the first byte picks, give an answer or an error.

#![no_main]

use bevy_space_model::formats::*;

const KINDS: [&str; 11] = ["obj", "stl", "dae", "gltf", "glb", "h9", "vox", "svg", "geojson", "ply", "3mf"];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&kind, bytes)) = data.split_first() else { return };
    let (kind, folder) = (KINDS[usize::from(kind) % KINDS.len()], std::env::temp_dir().join("space-model-fuzz"));
    let path = folder.join(format!("{}.{kind}", std::process::id()));
    std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&path, bytes)).unwrap();
    match kind {
        "h9" | "vox" => read_box_file(&path).iter().for_each(|model| model.grid.validate().unwrap()),
        "svg" | "geojson" => drop(read_outline_file(&path).map(OutlineFile::near_zero)),
        _ => drop(MeshFile::read(&path)),
    }
});
