//! Descriptions as makers ship them: what urdfdom lets pass, the SRDF's rules, and which pairs are tested.

use std::f64::consts::FRAC_PI_2;

use bevy_space_model::formats::{UrdfSettings, mesh_to_obj, pairs_to_srdf, read_srdf, read_urdf};
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::robot::{Part, Progress, Robot, RobotError, Touch, Workcell};
use bevy_space_model::solid::{Solid, SolidModel};
use glam::{Affine3A, Vec3, vec3};

use crate::kit::{HINGE, ROD, block, joint, link, load, robot, try_load, write};

fn with_srdf(mut robot: Robot, content: &str) -> Robot {
    read_srdf(write("srdf", format!("<robot>{content}</robot>")), &mut robot).unwrap();
    robot
}

/// Where a pose puts the point of the rod that is 1 along it.
fn tip(robot: &Robot, values: &[(&str, f64)]) -> Vec3 {
    let pose = robot.pose_with(&robot.rest_pose(), values.iter().copied()).unwrap();
    robot.link_poses(&pose).unwrap()[robot.link_index("rod").unwrap()].transform_point3(Vec3::X)
}

fn tested(robot: &Robot, a: &str, b: &str) -> bool {
    robot.can_collide(robot.link_index(a).unwrap(), robot.link_index(b).unwrap())
}

#[test]
fn an_origin_is_read_whole_or_refused() {
    let turned = |origin: &str| try_load(&[link("base", ""), ROD.into(), joint("j", "fixed", ["base", "rod"], origin)]);
    assert!(
        tip(&turned(r#"<origin xyz="0 0 1" quat_xyzw="0 0 2 2"/>"#).unwrap(), &[])
            .abs_diff_eq(vec3(0.0, 1.0, 1.0), 1e-6)
    );
    for (origin, want) in [
        (r#"<origin quat_xyzw="0 0 0 1" rpy="0 0 0"/>"#, "both rpy and quat_xyzw"),
        (r#"<origin quat_xyzw="0 0 0 0"/>"#, "no length"),
        (r#"<origin wxyz="1 0 0 0"/>"#, "`wxyz`"),
    ] {
        assert!(turned(origin).unwrap_err().contains(want), "{origin}");
    }
    let warnings = turned(r#"<origin/><origin xyz="1 0 0"/><pose/>"#).unwrap().warnings().to_vec();
    assert!(matches!(&warnings[..], [one] if one.contains("a second <origin>") && one.contains("<pose> in <joint>")));
}

#[test]
fn what_urdfdom_lets_pass_is_read_but_no_entity() {
    let shape = r#"<collision><geometry><drake:declare_convex/><box size="1 1 1"/></geometry></collision>"#;
    let body =
        format!(r#"<robot><!-- -- a -- --><link name="a &amp; b">{shape}</link><gazebo><a:b>&</a:b></gazebo></robot>"#);
    let robot =
        read_urdf(write("urdf", format!("\n<!-- x --><?xml version=\"1.0\"?><!DOCTYPE robot>{body}")), &[]).unwrap();
    assert_eq!((robot.links()[0].name(), robot.links()[0].solid().unwrap().triangles().count()), ("a & b", 12));
    for used in [r#"<link name="a"/>&more;"#, r#"<link name="&more;"/>"#] {
        let text = format!("<!DOCTYPE robot [<!ENTITY more \"x\">]>\n<robot>{used}</robot>");
        let error = read_urdf(write("urdf", text), &[]).unwrap_err().to_string();
        assert!(error.contains("line 2") && error.contains("never expanded"), "{error}");
    }
}

#[test]
fn a_capsule_and_a_gltf_mesh_stand_along_z() {
    let bounds = |robot: Robot| robot.links()[0].solid().unwrap().bounds().unwrap();
    let capsule = load(&[link("a", r#"<geometry><capsule radius="0.1" length="1"/></geometry>"#)]);
    assert!(bounds(capsule)[1].abs_diff_eq(vec3(0.1, 0.1, 0.6), 1e-6));

    // One triangle, with its corners at the origin, 1 along X and 2 along Y.
    let gltf = r#"{"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}], "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3", "min": [0,0,0], "max": [1,2,0]}],
        "buffers": [{"byteLength": 36, "uri": "data:application/octet-stream;base64,AAAAAAAAAAAAAAAAAACAPwAAAAAAAAAAAAAAAAAAAEAAAAAA"}]}"#;
    let shape = format!(r#"<geometry><mesh filename="{}" scale="1 1 3"/></geometry>"#, write("gltf", gltf).display());
    let path = write("urdf", robot(&[link("a", &shape)]));
    assert!(bounds(read_urdf(&path, &[]).unwrap())[1].abs_diff_eq(vec3(1.0, 0.0, 6.0), 1e-5));
    let as_it_is = UrdfSettings::default().with_gltf_z_up(true).read_urdf(&path).unwrap();
    assert!(bounds(as_it_is)[1].abs_diff_eq(vec3(1.0, 2.0, 0.0), 1e-5));
}

#[test]
fn planar_floating_and_virtual_joints_have_moveits_values() {
    let free = |kind: &str| load(&[link("base", ""), ROD.into(), joint("w", kind, ["base", "rod"], "")]);
    let half = 0.5f64.sqrt();
    assert!(tip(&free("planar"), &[("w/x", 2.0), ("w/theta", FRAC_PI_2)]).abs_diff_eq(vec3(2.0, 1.0, 0.0), 1e-6));
    let floating = free("floating");
    assert!(
        tip(&floating, &[("w/trans_z", 3.0), ("w/rot_y", half), ("w/rot_w", half)]).abs_diff_eq(Vec3::Z * 2.0, 1e-6)
    );
    assert!(matches!(floating.pose_with(&floating.rest_pose(), [("w/rot_w", 0.0)]), Err(RobotError::NotARotation(_))));

    let content = r#"<virtual_joint name="drive" type="planar" parent_frame="odom" child_link="base"/>
        <passive_joint name="j"/>
        <group_state name="out" group="all"><joint name="drive" value="0 5 0"/><joint name="j" value="1"/></group_state>"#;
    let driven = with_srdf(load(&[link("base", ""), ROD.into(), HINGE.into()]), content);
    assert_eq!((driven.rest_pose(), driven.virtual_joints().len(), driven.warnings()), (vec![0.0], 3, &[][..]));
    assert_eq!(tip(&driven, &[("drive/y", 2.0)]), vec3(1.0, 2.0, 0.0));
    assert_eq!(driven.named_pose("all/out"), Ok(vec![1.0, 0.0, 5.0, 0.0]));
    assert!(driven.joints()[0].is_passive() && driven.joints()[0].max_velocity() == Some(50.0));
    let wall = block([0.4, 2.0, -1.0], [0.6, 2.1, 1.0]);
    let contact = Workcell::new(&driven, &wall).first_contact(&[&[0.0][..], &[0.0, 0.0, 4.0, 0.0]]).unwrap().unwrap();
    assert!((contact.time * 4.0 - 1.99).abs() < 1e-4);
}

#[test]
fn huge_limits_are_read() {
    for huge in ["1.79769e+308", "inf"] {
        assert!(tip(&load(&[link("base", ""), ROD.into(), HINGE.replace("3.2", huge)]), &[("j", 100.0)]).is_finite());
    }
}

#[test]
fn a_package_is_found_by_its_manifest() {
    let workspace = write("txt", "manifests").with_extension("");
    let cube = mesh_to_obj(&TriangleMesh::cuboid(Vec3::ZERO, Vec3::ONE).unwrap());
    let urdf = robot(&[link("a", r#"<geometry><mesh filename="package://parts/cube.obj"/></geometry>"#)]);
    for (name, text) in [
        ("download/deep/package.xml", "<package><name> parts </name></package>"),
        ("download/deep/cube.obj", &cube),
        ("arm-main/package.xml", "<package><name>arm</name></package>"),
        ("arm-main/urdf/a.urdf", &urdf),
    ] {
        std::fs::create_dir_all(workspace.join(name).parent().unwrap()).unwrap();
        std::fs::write(workspace.join(name), text).unwrap();
    }
    assert!(read_urdf(workspace.join("arm-main/urdf/a.urdf"), &[]).is_ok());
    assert!(read_urdf(write("urdf", &urdf), &[]).is_err() && read_urdf(write("urdf", &urdf), &[workspace]).is_ok());
}

/// A base, a rod with a hull and a tool welded on, and a finger that a joint joins to the tool's empty flange.
fn tooled() -> Robot {
    let cube = |name: &str| link(name, r#"<geometry><box size="0.1 0.1 0.1"/></geometry>"#);
    let links = [cube("base"), ROD.into(), cube("hull"), link("flange", ""), cube("tool"), cube("finger")];
    let joints = [
        HINGE.into(),
        joint("h", "fixed", ["rod", "hull"], r#"<origin xyz="0.5 0 0"/>"#),
        joint("f", "fixed", ["rod", "flange"], r#"<origin xyz="1 0 0"/>"#),
        joint("t", "fixed", ["flange", "tool"], ""),
        joint("g", "continuous", ["flange", "finger"], ""),
    ];
    load(&[&links[..], &joints].concat())
}

#[test]
fn welded_links_and_what_they_hold_are_one_body() {
    let (mut robot, ball) = (tooled(), Solid::sphere(0.1).unwrap());
    robot.attach("part", &ball, "flange", Affine3A::IDENTITY, &[]).unwrap();
    for (a, b) in [("rod", "tool"), ("hull", "tool"), ("part", "hull"), ("finger", "rod"), ("finger", "tool")] {
        assert!(!tested(&robot, a, b), "{a} {b}");
    }
    for (a, b) in [("base", "tool"), ("base", "hull"), ("finger", "hull"), ("part", "finger"), ("part", "base")] {
        assert!(tested(&robot, a, b), "{a} {b}");
    }
}

#[test]
fn an_srdf_disables_and_enables_as_moveit_does() {
    let content = r#"<enable_collisions link1="hull" link2="finger"/><enable_collisions link1="base" link2="rod"/>
        <disable_collisions link1="base" link2="tool"/><enable_collisions link1="base" link2="tool"/>
        <disable_default_collisions link="hull"/><disable_default_collisions link="finger"/>
        <disable_collisions link1="rod" link2="old_camera"/>"#;
    let robot = with_srdf(tooled(), content);
    assert!(tested(&robot, "hull", "finger") && tested(&robot, "base", "rod"));
    assert!(!tested(&robot, "base", "tool") && !tested(&robot, "base", "hull") && !tested(&robot, "base", "finger"));
    assert!(matches!(robot.warnings(), [one] if one.contains("old_camera") && one.contains("line 4")));

    // The rod stands in for its hull, but nothing does for the finger.
    let all = block([-2.0; 3], [2.0; 3]);
    let contacts = Workcell::new(&robot, &all).collisions(&robot.rest_pose()).unwrap();
    let hit = contacts.iter().filter(|contact| contact.other == Part::Obstacle(0));
    assert_eq!(
        hit.map(|contact| robot.links()[contact.link].name()).collect::<Vec<_>>(),
        ["base", "rod", "tool", "finger"]
    );

    let mut kept = tooled();
    let broken = r#"<robot><disable_collisions link1="base" link2="tool"/><enable_collisions link1="base"/></robot>"#;
    assert!(read_srdf(write("srdf", broken), &mut kept).is_err() && tested(&kept, "base", "tool"));
    assert!(!kept.links()[0].visuals().is_empty());
}

#[test]
fn a_survey_proves_only_what_holds_in_every_pose() {
    // The needle is on the tip's circle, and so thin that few poses touch it.
    let at = |name: &str, x: f64, y: f64, size: f64| {
        link(name, &format!(r#"<origin xyz="{x} {y} 0"/><geometry><box size="{size} {size} {size}"/></geometry>"#))
    };
    let mut parts = vec![link("world", ""), link("base", ""), HINGE.into(), at("rod", 1.0, 0.0, 1e-3)];
    parts.extend([
        joint("k", "continuous", ["world", "base"], ""),
        joint("m", "fixed", ["rod", "hub"], ""),
        at("hub", 0.0, 0.0, 0.1),
    ]);
    for (name, y, size) in [("housing <1>", 0.0, 0.5), ("needle", 1.0, 1e-3), ("post", 2.0, 0.1)] {
        let name = name.replace('<', "&lt;");
        parts.extend([at(&name, 0.0, y, size), joint(&name, "fixed", ["world", &name], "")]);
    }
    let robot = load(&parts);
    let pairs = robot.survey_pairs(100, &Progress::default()).unwrap();
    let verdict = |a: &str, b: &str| {
        let links = [a, b].map(|name| robot.link_index(name).unwrap());
        pairs.iter().find(|pair| pair.links() == links).map(|pair| (pair.touch(), pair.is_proved()))
    };
    assert_eq!(verdict("housing <1>", "hub"), Some((Touch::Always, true)));
    assert_eq!(verdict("post", "rod"), Some((Touch::Never, true)));
    assert_eq!(verdict("needle", "post"), Some((Touch::Adjacent, true)));
    assert_ne!(verdict("needle", "rod"), Some((Touch::Never, true)));

    let mut read_back = robot.clone();
    read_srdf(write("srdf", pairs_to_srdf(&robot, &pairs)), &mut read_back).unwrap();
    let nothing = SolidModel::<u32>::default();
    let count = |robot: &Robot| Workcell::new(robot, &nothing).collisions(&robot.rest_pose()).unwrap().len();
    assert_eq!((count(&robot), count(&read_back), read_back.warnings()), (1, 0, &[][..]));
}
