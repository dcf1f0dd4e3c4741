//! A unit cube in the forms that exporters write, by the volume that is read.

use std::io::{Cursor, Write};

use base64::Engine;
use bevy_space_model::formats::{MeshFile, merge_parts, read_mesh_file};
use glam::{DVec3, dvec3};
use serde_json::{Value, json};

use crate::file;

pub const CUBE: [DVec3; 8] = [
    dvec3(0., 0., 0.),
    dvec3(1., 0., 0.),
    dvec3(0., 1., 0.),
    dvec3(1., 1., 0.),
    dvec3(0., 0., 1.),
    dvec3(1., 0., 1.),
    dvec3(0., 1., 1.),
    dvec3(1., 1., 1.),
];
pub const QUADS: [[usize; 4]; 6] = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];

fn triangles() -> impl Iterator<Item = [usize; 3]> {
    QUADS.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])
}

fn words<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

pub fn obj(points: &[DVec3], quads: &[[usize; 4]]) -> String {
    let faces = quads.iter().map(|quad| format!("f {}\n", words(quad.map(|corner| corner + 1))));
    points.iter().map(|point| format!("v {}\n", words(point.to_array()))).chain(faces).collect()
}

fn volume(name: &str, contents: impl AsRef<[u8]>) -> Result<f32, String> {
    let parts = read_mesh_file(file(&format!("ordinary {name}"), contents)).map_err(|error| error.to_string())?;
    let mesh = merge_parts(&parts).unwrap();
    let corners = mesh.triangles().iter().map(|triangle| triangle.map(|corner| mesh.positions()[corner as usize]));
    Ok((corners.map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum::<f32>() * 1e3).round() / 1e3)
}

/// Its accessors are the corners, the indices, the corners as shorts, a joint and a weight for each, and a matrix that
/// scales by 100. Each of `changes` is a JSON pointer to an object, and what to put in that.
fn gltf(changes: &[(&str, Value)]) -> String {
    let floats = |numbers: &[f64]| numbers.iter().flat_map(|&number| (number as f32).to_le_bytes()).collect::<Vec<_>>();
    let shorts = |numbers: Vec<u16>| numbers.into_iter().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let corners = CUBE.map(|corner| corner.to_array()).concat();
    let views = [
        (floats(&corners), 5126, 8, "VEC3"),
        (shorts(triangles().flatten().map(|corner| corner as u16).collect()), 5123, 36, "SCALAR"),
        (shorts(corners.iter().map(|&number| 2 * number as u16).collect()), 5123, 8, "VEC3"),
        (vec![0; 32], 5121, 8, "VEC4"),
        (floats(&[1., 0., 0., 0.].repeat(8)), 5126, 8, "VEC4"),
        (floats(&glam::DMat4::from_scale(DVec3::splat(100.0)).to_cols_array()), 5126, 1, "MAT4"),
    ];
    let uri = |bytes| format!("data:;base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes));
    let indexed = || views.iter().enumerate();
    let mut root = json!({
        "asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "buffers": Value::from_iter(views.iter().map(|view| json!({"uri": uri(&view.0), "byteLength": view.0.len()}))),
        "bufferViews": Value::from_iter(indexed().map(|(index, view)| json!({"buffer": index, "byteLength": view.0.len()}))),
        "accessors": Value::from_iter(indexed().map(|(index, view)| json!({"bufferView": index, "componentType": view.1, "count": view.2, "type": view.3}))),
    });
    for (pointer, more) in changes {
        root.pointer_mut(pointer).unwrap().as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    }
    root.to_string()
}

#[test]
fn a_gltf_is_read_as_it_shows() {
    const PRIMITIVE: &str = "/meshes/0/primitives/0";
    const ATTRIBUTES: &str = "/meshes/0/primitives/0/attributes";
    let requires = |name: &str| ("", json!({"extensionsRequired": [name]}));
    let skeleton = json!({
        "nodes": [{"scale": [0.01, 0.01, 0.01], "children": [1, 2]}, {"mesh": 0, "skin": 0}, {}],
        "skins": [{"joints": [2], "inverseBindMatrices": 5}],
    });
    let hidden = json!({"mesh": 0, "extensions": {"KHR_node_visibility": {"visible": false}}});
    let instances = json!({"extensions": {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 2}}}});
    for (changes, want) in [
        (vec![(ATTRIBUTES, json!({"_HEAT": 3})), requires("KHR_texture_basisu")], 1.0),
        (
            vec![(
                "",
                json!({"scenes": [{}, {"nodes": [0]}], "animations": [{"channels": [{"target": {"path": "pointer"}}]}]}),
            )],
            1.0,
        ),
        (vec![(ATTRIBUTES, json!({"POSITION": 2})), requires("KHR_mesh_quantization")], 8.0),
        (vec![("/nodes/0", instances), requires("EXT_mesh_gpu_instancing")], 8.0),
        (vec![(ATTRIBUTES, json!({"JOINTS_0": 3, "WEIGHTS_0": 4})), ("", skeleton)], 1.0),
        (vec![(PRIMITIVE, json!({"targets": [{"POSITION": 0}]})), ("/meshes/0", json!({"weights": [2]}))], 27.0),
        (vec![("", json!({"nodes": [{"mesh": 0, "children": [1]}, hidden]}))], 1.0),
    ] {
        assert_eq!(volume("cube.gltf", gltf(&changes)), Ok(want), "{changes:?}");
    }
    for (change, cause) in [
        (requires("KHR_draco_mesh_compression"), "KHR_draco_mesh_compression"),
        (requires("EXT_moves_vertices"), "EXT_moves_vertices"),
        (("/asset", json!({"version": "1.0"})), "glTF 1.0"),
    ] {
        assert!(volume("cube.gltf", gltf(&[change])).unwrap_err().contains(cause), "{cause}");
    }
}

/// With no `faces`, it has the cube's triangles. In those, `@` stands for their input.
pub fn dae(faces: &str, transform: &str) -> String {
    let all = format!("<triangles>@<p>{}</p></triangles>", words(triangles().flatten()));
    let faces = if faces.is_empty() { &all } else { faces }.replace('@', r##"<input semantic="VERTEX" source="#v"/>"##);
    let points = words(CUBE.iter().flat_map(DVec3::to_array).map(|number| format!("{number:.1}")));
    format!(
        r##"<COLLADA><asset></asset><geometry id="c"><spline/></geometry><controller id="m"><morph source="#g"/></controller>
<geometry id="g"><mesh><source id="s"><float_array id="a">{points}</float_array><technique_common><accessor source="#a"/></technique_common>
</source><vertices id="v"><input semantic="POSITION" source="#s"/></vertices>{faces}</mesh></geometry><library_visual_scenes><visual_scene>
<node>{transform}<instance_controller url="#m"/><instance_geometry url="#c"/></node></visual_scene></library_visual_scenes></COLLADA>"##
    )
}

fn three_mf(model: &str) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("3D/3dmodel.model", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(model.as_bytes()).unwrap();
    archive.finish().unwrap().into_inner()
}

#[test]
fn each_other_format_is_read_with_its_oddities() {
    let halves = [0, 6].map(|first| words(triangles().skip(first).take(6).flatten()));
    let facet = |corners: [usize; 3]| words(corners.map(|corner| format!("vertex {}", words(CUBE[corner].to_array()))));
    let facets: String = triangles()
        .map(|corners| format!("facet normal 0 0 0\nouter loop {} endloop endfacet\n", facet(corners)))
        .collect();
    let floats = |points: &[DVec3]| {
        points.iter().flat_map(|point| point.as_vec3().to_array()).flat_map(f32::to_le_bytes).collect()
    };
    let records =
        triangles().flat_map(|corners| [vec![0; 12], floats(&corners.map(|corner| CUBE[corner])), vec![0; 2]].concat());
    let binary_stl = [vec![0; 80], vec![6, 0, 0, 0], records.collect()].concat();

    let header = |format: &str| {
        format!(
            "ply\nformat {format} 1.0\nelement vertex 8\nproperty float x\nproperty float y\nproperty float z\nelement face 6\nproperty list uchar uchar vertex_indices\nend_header\n"
        )
    };
    let rows = CUBE.iter().map(|point| words(point.to_array())).chain(QUADS.map(|quad| format!("4 {}", words(quad))));
    let lists = QUADS.into_iter().flat_map(|[a, b, c, d]| [4, a, b, c, d].map(|number| number as u8));
    let binary_ply = [header("binary_little_endian").into_bytes(), floats(&CUBE), lists.collect()].concat();

    let vertices = words(CUBE.map(|DVec3 { x, y, z }| format!("<vertex x='{x}' y='{y}' z='{z}'/>")));
    let faces = words(triangles().map(|[a, b, c]| format!("<triangle v1='{a}' v2='{b}' v3='{c}'/>")));
    let model = format!(
        "<model unit='centimeter'><resources><object id='1'><mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh></object>
        <object id='2'><components><component objectid='1' transform='-2 0 0 0 1 0 0 0 1 0 0 0'/></components></object></resources>
        <build><item objectid='1'/><item objectid='2'/></build></model>"
    );
    for (name, contents, want) in [
        ("commas.dae", dae("", "<scale>0,5 1 1</scale>").replace(".0", ",0").into_bytes(), 0.5),
        (
            "comment.dae",
            dae(&format!("<triangles>@<p>{} <!-- --> {}</p></triangles>", halves[0], halves[1]), "").into(),
            1.0,
        ),
        ("odd.obj", (obj(&CUBE, &QUADS) + "f 1 2\nv nan nan nan\n").into(), 1.0),
        ("odd.stl", format!("solid a\ncolor 1 0 0\n{facets}end solid a\n\x1a").into(), 1.0),
        ("low count.stl", binary_stl, 1.0),
        ("text.ply", (header("ascii") + &rows.collect::<Vec<_>>().join("\r\n")).into(), 1.0),
        ("binary.ply", binary_ply.clone(), 1.0),
        ("two.3mf", three_mf(&model), 3000.0),
    ] {
        assert_eq!(volume(name, contents), Ok(want), "{name}");
    }
    for (name, whole) in [("cut.ply", binary_ply), ("cut.3mf", three_mf(&model))] {
        assert!((0..whole.len()).all(|length| volume(name, &whole[..length]).is_err()), "{name}");
    }
}

#[test]
fn a_polygon_of_a_dae_keeps_its_hole() {
    // At a height of 3, the pyramid from the origin to a face has the volume of its area.
    let holed = dae("<polygons>@<ph><p>4 5 7 6</p><h>8 9 10</h></ph></polygons>", "<scale>1 1 3</scale>");
    let holed = holed.replace("</float_array>", " .25 .25 1 .25 .75 1 .75 .25 1</float_array>");
    assert_eq!(volume("holed.dae", holed), Ok(0.875));
}

#[test]
fn a_model_in_survey_coordinates_keeps_an_origin() {
    let low = dvec3(450_000.3, 5_400_000.1, 0.0);
    let path = file("survey.obj", obj(&CUBE.map(|corner| low + corner * 0.7), &QUADS));
    let MeshFile { parts, origin, .. } = MeshFile::read(&path).unwrap();
    let [first, last] = parts[0].mesh.bounds().map(|corner| origin + corner.as_dvec3());
    assert!(first.abs_diff_eq(low, 1e-6) && last.abs_diff_eq(low + 0.7, 1e-6), "{first} {last}");
    assert!(read_mesh_file(path).unwrap_err().to_string().contains("distance from zero"));
}
