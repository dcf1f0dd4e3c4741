//! URDF, SRDF and CSV files.

use std::path::{Path, PathBuf};

use bevy_space_model::formats::{mesh_to_obj, mesh_to_stl, read_joint_motion, read_srdf, read_urdf};
use bevy_space_model::mesh::TriangleMesh;
use glam::{Vec3, vec3};

use crate::motions::arm;

fn write(name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("robot files").join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(&path, bytes).unwrap();
    path
}

fn joint(name: &str, kind: &str, [parent, child]: [&str; 2], more: &str) -> String {
    format!(r#"<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>{more}</joint>"#)
}

fn mesh_link(file: &str) -> String {
    let part = |file: &str| {
        format!(
            r#"<origin xyz="1 0 0" rpy="0 0 1.5707963"/><geometry><mesh filename="{file}" scale="2 1 -1"/></geometry>"#
        )
    };
    format!(
        r#"<robot><link name="a"><visual>{}</visual><collision>{}</collision></link></robot>"#,
        part("missing.dae"),
        part(file)
    )
}

#[test]
fn meshes_are_found_without_ros() {
    let cube = TriangleMesh::cuboid(Vec3::ZERO, Vec3::ONE).unwrap();
    let stl = write("kit/meshes/a cube.STL", mesh_to_stl(&cube));
    let elsewhere = write("elsewhere/tools/cube.obj", mesh_to_obj(&cube)).ancestors().nth(2).unwrap().to_owned();
    let names = [
        "package://kit/meshes/a cube.STL",
        "package://renamed/meshes/a%20cube.STL",
        "../meshes/a cube.STL",
        "meshes/a cube.STL",
        "package://tools/cube.obj",
    ];
    for name in names.map(String::from).into_iter().chain([format!("file://{}", stl.display())]) {
        let robot = read_urdf(write("kit/urdf/one.urdf", mesh_link(&name)), std::slice::from_ref(&elsewhere)).unwrap();
        let (link, [low, high]) = (&robot.links()[0], robot.links()[0].solid().unwrap().bounds().unwrap());
        assert!(low.abs_diff_eq(vec3(0.0, 0.0, -1.0), 1e-5) && high.abs_diff_eq(vec3(1.0, 2.0, 0.0), 1e-5), "{name}");
        assert!(link.solid().unwrap().is_solid() && link.visuals().len() == 1);
    }
}

#[test]
fn a_mimic_joint_may_come_before_its_leader() {
    let joints = [
        joint("a", "prismatic", ["r", "p"], r#"<limit upper="9"/><mimic joint="m" multiplier="2" offset="1"/>"#),
        joint("m", "prismatic", ["r", "q"], r#"<limit upper="9"/><mimic joint="z" multiplier="3" offset="0.5"/>"#),
        joint("z", "prismatic", ["r", "s"], r#"<limit lower="1" upper="2"/>"#),
    ];
    let text = format!(
        r#"<robot>{}<link name="p"/><link name="q"/><link name="r"/><link name="s"/></robot>"#,
        joints.concat()
    );
    let robot = read_urdf(write("mimic.urdf", text), &[]).unwrap();
    assert_eq!(
        robot.link_poses(&robot.rest_pose()).unwrap().iter().map(|pose| pose.translation.x).collect::<Vec<_>>(),
        [0.0, 8.0, 3.5, 1.0]
    );
}

#[test]
fn a_bad_urdf_is_refused_with_its_file_and_element() {
    let robot = |joints: &[String]| {
        format!(r#"<robot><link name="a"/><link name="b"/><link name="c"/>{}</robot>"#, joints.concat())
    };
    let (first, fixed) = (joint("j", "fixed", ["a", "b"], ""), |name, links| joint(name, "fixed", links, ""));
    for (text, want) in [
        (mesh_link("gone.stl"), r#"<mesh> in <link name="a"> names "gone.stl", but there is no such file"#),
        (mesh_link("package://nowhere/gone.stl"), r#"the package "nowhere""#),
        (robot(&[first.clone(), joint("k", "screw", ["b", "c"], "")]), r#"<joint name="k"> has the type "screw""#),
        (robot(&[fixed("j", ["b", "c"]), fixed("k", ["c", "b"])]), "is in a loop of links"),
        (robot(&[first.clone(), fixed("k", ["c", "b"])]), r#"<joint name="k"> gives its child a second parent"#),
        (robot(std::slice::from_ref(&first)), r#"<link name="c"> is a second root"#),
        (robot(&[first.clone(), fixed("k", ["b", "d"])]), r#"the child "d", which is no link"#),
        (robot(&[first.clone(), joint("k", "continuous", ["b", "c"], r#"<mimic joint="k"/>"#)]), "go round in a loop"),
        (robot(&[first.clone(), joint("k", "revolute", ["b", "c"], "")]), "has no <limit>"),
        (
            robot(&[first.clone(), joint("k", "fixed", ["b", "c"], r#"<origin xyz="${reach} 0 0"/>"#)]),
            r#"<origin> in <joint name="k"> is xacro"#,
        ),
        (r#"<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:arm/></robot>"#.into(), "<arm> is xacro"),
        ("<robot><xacro:arm/></robot>".into(), "is xacro"),
        ("<robot>".repeat(100_000), "nested more than"),
    ] {
        let error = read_urdf(write("bad.urdf", text), &[]).unwrap_err().to_string();
        assert!(error.contains("bad.urdf: ") && error.contains(want), "{error}");
    }
    let error = read_srdf(write("bad.srdf", r#"<robot><disable_collisions link1="hand"/></robot>"#), &mut arm());
    assert!(error.unwrap_err().to_string().contains("has no link2"));
}

#[test]
fn a_motion_is_the_same_however_a_spreadsheet_saved_it() {
    let robot = arm();
    let read = |text: &str| read_joint_motion(write("motion.csv", text), &robot).map_err(|error| error.to_string());
    let clean = read("time,elbow,turn\n0,0.5,-1\n2.5,1,0.25\n").unwrap();
    assert_eq!((clean.waypoints[1].clone(), clean.time_at(0.5)), (vec![0.25, 0.0, 1.0, 0.0, 0.0, 0.0], 1.25));
    for text in [
        "\u{feff}Time (s);elbow;turn\r\n0;0,5;-1\r\n;;\r\n2,5;1;0,25",
        "Run 7, second try\n\n\"time\", elbow ,turn,\n0, 0.5, -1,\n2.5,1,\"0.25\",\n\n",
        "sep=\t\ntime\telbow\tturn\r0\t5e-1\t-1\r2.5\t1\t.25\r",
    ] {
        assert_eq!(read(text).as_ref(), Ok(&clean), "{text}");
    }
    for (text, want) in [
        ("elbow,knee\n0,0\n", r#"line 1: the robot has no movable joint "knee""#),
        ("elbow\n0\n\n90\n", r#"line 4: 90 is outside the limits of joint "elbow""#),
        ("elbow,turn\n0,5,1,2\n", "decimal commas"),
        ("elbow,turn\n,1\n", "line 2"),
        ("elbow,turn\n0,0\n# A comment\n#DIV/0!,1\n", "line 4"),
        ("t,elbow\n1,0\n0,0\n", "line 3: the time 0 is before"),
        ("elbow,elbow\n0,0\n", "twice"),
        ("elbow\n", "no rows"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.contains(want), "{error}");
    }
}
