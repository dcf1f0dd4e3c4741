//! Each mesh format, whole and cut short.

use bevy_space_model::formats::{merge_parts, read_mesh_file};
use glam::{Vec3, vec3};

use crate::file;

/// A concave face of area 5, which a fan from its first corner would make larger.
pub const ELL_OBJ: &str =
    "v 3 0 0\nv 3 1 0\nv 1 1 0\nv 1 3 0\nv 0 3 0\nv 0 0 0\nf 1/1 2/1 3/1 \\\n -3 -2 -1 # the face\n";

const STL: &str =
    "solid one\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 2 0 0\nvertex 0 2 0\nendloop\nendfacet\nendsolid";

/// One triangle in centimetres, placed twice.
const DAE: &str = r##"<COLLADA><asset><unit meter="0.01"/></asset><library_geometries><geometry id="g"><mesh>
<source id="s"><float_array id="a">0 0 0 200 0 0 0 200 0</float_array><technique_common><accessor source="#a" stride="3"/></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
<polylist><input semantic="NORMAL" offset="0"/><input semantic="VERTEX" source="#v" offset="1"/><vcount>3</vcount><p>9 0 9 1 9 2</p></polylist>
</mesh></geometry></library_geometries><library_visual_scenes><visual_scene id="scene"><node name="one"><instance_geometry url="#g"/>
<node name="two"><translate>0 0 100</translate><rotate>0 0 1 180</rotate><instance_geometry url="#g"/></node></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#scene"/></scene></COLLADA>"##;

const GLTF: &str = r#"{"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}],
"nodes": [{"children": [1], "translation": [0,0,1]}, {"mesh": 0, "name": "one", "scale": [2,2,2]}],
"meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}], "buffers": [{"uri": "the%20points.bin", "byteLength": 36}],
"bufferViews": [{"buffer": 0, "byteLength": 36}],
"accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3", "min": [0,0,0], "max": [1,1,0]}]}"#;

fn floats(numbers: &[f32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

/// The area and the box of a file's mesh.
fn measure(name: &str, contents: &[u8]) -> Result<(f32, [Vec3; 2]), String> {
    let mesh = merge_parts(&read_mesh_file(file(name, contents)).map_err(|error| error.to_string())?).unwrap();
    let corners = mesh.triangles().iter().map(|triangle| triangle.map(|corner| mesh.positions()[corner as usize]));
    Ok((corners.map(|[a, b, c]| (b - a).cross(c - a).z.abs() / 2.0).sum(), mesh.bounds()))
}

#[test]
fn each_format_is_read_whole_or_refused() {
    file("the points.bin", floats(&[0., 0., 0., 1., 0., 0., 0., 1., 0.]));
    let binary_stl =
        [&b"solid"[..], &[0; 75], &[1, 0, 0, 0], &floats(&[0., 0., 1., 0., 0., 0., 2., 0., 0., 0., 2., 0.]), &[0; 2]]
            .concat();
    let utf16_stl: Vec<u8> = STL.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let flat = (2.0, [Vec3::ZERO, vec3(2.0, 2.0, 0.0)]);
    for (name, contents, want) in [
        ("text.stl", STL.as_bytes(), flat),
        ("utf16.stl", &utf16_stl, flat),
        ("binary.STL", &binary_stl, flat),
        ("twice.dae", DAE.as_bytes(), (4.0, [vec3(-2.0, -2.0, 0.0), vec3(2.0, 2.0, 1.0)])),
        ("nested.gltf", GLTF.as_bytes(), (2.0, [Vec3::Z, vec3(2.0, 2.0, 1.0)])),
    ] {
        assert_eq!(measure(name, contents), Ok(want), "{name}");
        for length in 0..contents.len() {
            assert!(
                measure(name, &contents[..length]).is_err_and(|error| error.contains(name)),
                "{name} cut at {length}"
            );
        }
    }
    assert_eq!(measure("ell.obj", ELL_OBJ.as_bytes()), Ok((5.0, [Vec3::ZERO, vec3(3.0, 3.0, 0.0)])));
}

#[test]
fn bad_indices_and_loops_are_named() {
    file("more points.bin", floats(&[0., 0., 0., 1., 0., 0., 0., 1., 0.]));
    let gltf = GLTF.replace("the%20", "more%20");
    for (name, contents, cause) in [
        ("index.obj", "v 0 0 0\nf 1 2 3".to_owned(), "line 2: 2 is not one of the 1 vertices"),
        ("nan.obj", "v 0 nan 0".to_owned(), "not a finite number"),
        ("index.dae", DAE.replace("9 2</p>", "9 7</p>"), "does not exist"),
        ("loop.dae", DAE.replace("<translate>", r##"<instance_node url="#scene"/><translate>"##), "loop"),
        ("loop.gltf", gltf.replace(r#""mesh": 0"#, r#""children": [0]"#), "loop"),
        ("index.gltf", gltf.replace(r#""POSITION": 0"#, r#""POSITION": 5"#), "does not exist"),
        ("size.gltf", gltf.replace(r#""count": 3"#, r#""count": 30"#), "wrong type or size"),
    ] {
        let error = measure(name, contents.as_bytes()).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
