//! The `space-model` command, and the files that it reads.

mod booleans;
mod drawings;
mod mesh_files;
mod ordinary_files;
mod robot_cells;
mod robots_and_boxes;

use std::path::{Path, PathBuf};
use std::process::Command;

/// Writes a file of the tests' own, and returns its path.
fn file(name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, contents).unwrap();
    path
}

/// Standard output on success, and standard error for bad input.
fn run(command: &str, path: &Path, flags: &[&str]) -> Result<String, String> {
    let output = Command::new(env!("CARGO_BIN_EXE_space-model")).arg(command).arg(path).args(flags).output().unwrap();
    let [out, error] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(matches!(output.status.code(), Some(0 | 2)), "{error}");
    if output.status.success() { Ok(out) } else { Err(error) }
}

#[test]
fn a_scene_of_version_1_gives_its_stored_replies() {
    let scene = file("scene.json", include_str!("fixtures/scene-v1.json"));
    assert_eq!(run("replay", &scene, &[]).unwrap(), include_str!("fixtures/scene-v1.replies"));
}

#[test]
fn a_bad_scene_names_the_file_and_the_cause() {
    let triangle = r#""name": "a", "rings": [[[0,0],[1,0],[0,1]]]"#;
    for (frame, cause) in [
        (r#""spwan": []"#.to_owned(), "unknown field `spwan`"),
        (r#""despawn": ["a"]"#.to_owned(), "there is no \"a\""),
        (r#""ask": [{"at": [0,0], "covered": 1}]"#.to_owned(), "one key"),
        (r#""spawn": [{"name": "a", "rings": [[]]}]"#.to_owned(), "ring 0 has no points"),
        (r#""spawn": [{"name": "a", "mesh": "gone.stl"}]"#.to_owned(), "gone.stl"),
        (r#""spawn": [{"name": "a", "vertices": [[0,0,0]], "triangles": [[0,0,7]]}]"#.to_owned(), "vertex 7"),
        (format!(r#""spawn": [{{{triangle}}}, {{{triangle}}}]"#), "in use"),
        (format!(r#""spawn": [{{{triangle}, "scale": [0,1,1]}}]"#), "zero scale"),
        (format!(r#""spawn": [{{{triangle}}}], "ask": [{{"visible": "a"}}]"#), "not a viewer"),
    ] {
        let error = run("replay", &file("bad scene.json", format!(r#"{{"frames": [{{{frame}}}]}}"#)), &[]).unwrap_err();
        assert!(error.contains("bad scene.json") && error.contains(cause), "{error}");
    }
    assert!(run("replay", &file("future.json", r#"{"version": 2}"#), &[]).unwrap_err().contains("version 2"));
}

#[test]
fn a_plot_fills_its_page_with_a_layer_for_each_kind() {
    let (model, output) = (file("a & b.OBJ", mesh_files::ELL_OBJ), file("plot.svg", ""));
    for flags in
        [&["--paper", "100x100"][..], &["--paper", "100x100", "--projection", "perspective", "--view", "-30,20"]]
    {
        run("plot", &model, &[&["-o", output.to_str().unwrap(), "--hidden"], flags].concat()).unwrap();
        let svg = std::fs::read_to_string(&output).unwrap();
        assert!(
            svg.contains("viewBox=\"0 0 100 100\"")
                && svg.contains("id=\"border\"")
                && svg.contains("data-entity=\"a &#38; b\""),
            "{svg}"
        );
        let paths = svg.split(" d=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
        let numbers: Vec<f32> =
            paths.flat_map(|path| path.split(['M', 'L', ' '])).filter_map(|number| number.parse().ok()).collect();
        let (least, most) =
            (numbers.iter().copied().fold(100.0, f32::min), numbers.iter().copied().fold(0.0, f32::max));
        assert!((10.0..11.0).contains(&least) && (89.0..90.0).contains(&most), "{svg}");
    }
}

#[test]
fn a_bad_model_or_flag_leaves_the_output_whole() {
    let output = file("kept.svg", "the old drawing");
    let good = file("good.obj", mesh_files::ELL_OBJ);
    for (model, flags, cause) in [
        (file("empty.stl", ""), &[][..], "empty.stl: the file is empty"),
        (file("model.step", "x"), &[], "model.step: unknown kind"),
        (file("cut.obj", "v 0 0 0\nv 1 0"), &[], "cut.obj: line 2"),
        (good.clone(), &["--margin", "200"], "margins"),
        (good.clone(), &["--projection", "perspective", "--fov", "0"], "field of view"),
        (good, &["--lines", "wavy"], "wavy"),
    ] {
        let error = run("plot", &model, &[&["-o", output.to_str().unwrap()], flags].concat()).unwrap_err();
        assert!(error.contains(cause), "{error}");
        assert_eq!(std::fs::read_to_string(&output).unwrap(), "the old drawing");
    }
}

#[test]
fn a_character_walks_through_a_sensor_and_lands_on_a_shelf() {
    let scene = r#"{"frames": [{
        "spawn": [
            {"name": "shelf", "rings": [[[-9,-1],[9,-1],[9,0],[-9,0]]], "one_way": [0,1]},
            {"name": "coin", "circle": {"radius": 1}, "translation": [2,1.1,0], "sensor": true},
            {"name": "hero", "circle": {"radius": 0.5}, "translation": [0,1,0], "character": {}},
            {"name": "aura", "circle": {"radius": 0.6}, "translation": [0,0.2,0], "parent": "hero"}],
        "move": [{"name": "hero", "walk": [5,-2]}],
        "ask": [{"character": "hero"}]}]}"#;
    let reply: serde_json::Value = run("replay", &file("hero.json", scene), &[]).unwrap().parse().unwrap();
    let (answer, want) = (&reply["answers"][0], [5.0, 0.5]);
    assert!((0..2).all(|axis| (answer["position"][axis].as_f64().unwrap() - want[axis]).abs() < 0.02), "{reply}");
    assert!(answer["grounded"] == true && answer["crushed"] == false && reply["started"] == serde_json::json!([]));
}
