//! MoveIt's scenes and requests, point clouds, and several things that move.

use bevy_space_model::formats::{
    read_course, read_joint_limits, read_motion_request, read_planning_scene, read_point_cloud, read_srdf,
};
use bevy_space_model::robot::{Ensemble, Goal, Part, PlanSettings, Robot, Trajectory, Workcell};
use bevy_space_model::solid::{Solid, SolidModel};
use glam::{Affine3A, Quat, Vec3, vec3};

use crate::kit::{HINGE, ROD, block, link, load, write};
use crate::motions::arm;

fn rod() -> Robot {
    load(&[link("base", ""), ROD.into(), HINGE.into()])
}

#[test]
fn a_scene_gives_its_shapes_its_state_and_its_pairs() {
    let text = "
robot_state:
  joint_state: {name: [shoulder, camera_mount], position: [0.5, 1]}
  multi_dof_joint_state: {joint_names: [base], transforms: [{translation: {x: 0, y: 0, z: 2}, rotation: {x: 0, y: 0, z: 0, w: 1}}]}
  attached_collision_objects:
  - {link_name: hand, touch_links: [left_finger], object: {id: ball, primitives: [{type: 2, dimensions: [0.01]}]}}
world:
  collision_objects:
  - id: can
    header: {frame_id: base}
    pose: {position: [1, 0, 0], orientation: [0, 0.70710678, 0, 0.70710678]}
    primitives: [{type: cylinder, dimensions: [0.4, 0.1]}, {type: box, dimensions: [1, 2, 3]}]
    primitive_poses: [{position: [0, 0, 1]}, {}]
  - {id: sail, meshes: [{vertices: [[0, 0, 0], [1, 0, 0], {x: 0, y: 1, z: 5}], triangles: [{vertex_indices: [0, 1, 2]}]}]}
allowed_collision_matrix:
  entry_names: [base, hand, can, camera, wrist]
  entry_values:
  - enabled: [false, true, true, false, false]
  - [true, false, false, false, false]
  - [true, false, false, false, false]
  - [false, false, false, false, false]
  - [false, false, false, false, false]
";
    let mut robot = arm();
    let scene = read_planning_scene(write("yaml", text), &mut robot).unwrap();
    let furthest = |(_, solid, pose): (&str, &Solid, Affine3A)| {
        solid
            .triangles()
            .flat_map(|triangle| triangle.1)
            .fold(Vec3::MIN, |most, corner| most.max(pose.transform_point3(corner)))
    };
    let wanted = [vec3(2.2, 0.1, 2.1), vec3(2.5, 1.0, 2.5), vec3(1.0, 1.0, 5.0)];
    assert!(
        scene.obstacles().count() == 3
            && scene.obstacles().map(furthest).zip(wanted).all(|(got, want)| got.abs_diff_eq(want, 1e-3))
    );
    assert_eq!((scene.allowed().collect::<Vec<_>>(), robot.rest_pose()[1]), (vec![["base", "can"]], 0.5));
    assert!(matches!(scene.warnings(), [one] if one.contains("camera_mount")));
    let tested = |a: &str, b: &str| robot.can_collide(robot.link_index(a).unwrap(), robot.link_index(b).unwrap());
    assert!(
        !tested("base", "hand")
            && tested("camera", "wrist")
            && !tested("ball", "left_finger")
            && tested("ball", "right_finger")
    );

    for (from, to, want) in [
        ("frame_id: base", "frame_id: moon", "line 10: the frame \"moon\""),
        ("type: box", "type: torus", "line 12: a primitive must be"),
        ("position: [1, 0, 0]", "place: [1, 0, 0]", "line 11: `place`"),
        ("[0, 1, 2]", "[0, 1, 7]", "line 14"),
        ("world:", "world:\n  octomap: {octomap: {data: [1]}}", "octomap"),
    ] {
        let mut kept = arm();
        let error = read_planning_scene(write("yaml", text.replace(from, to)), &mut kept).unwrap_err().to_string();
        assert!(error.contains(want) && kept.links().len() == arm().links().len(), "{error}");
    }
}

#[test]
fn a_request_has_a_goal_for_joints_or_for_a_link() {
    let read = |goal: &str| {
        let text =
            format!("start_state: {{joint_state: {{name: [elbow], position: [1]}}}}\ngoal_constraints: [{goal}]");
        read_motion_request(write("yaml", text), &mut arm()).map_err(|error| error.to_string())
    };
    let joints =
        read("{joint_constraints: [{joint_name: turn, position: 2}, {joint_name: camera_mount, position: 0}]}")
            .unwrap();
    assert_eq!((joints.start()[2], joints.goal(), joints.warnings().len()), (1.0, &Goal::joints([("turn", 2.0)]), 1));
    let place =
        "position_constraints: [{link_name: hand, constraint_region: {primitive_poses: [{position: [1, 2, 3]}]}}]";
    let turned =
        read(&format!("{{{place}, orientation_constraints: [{{link_name: hand, orientation: [1, 0, 0, 0]}}]}}"));
    assert_eq!(
        turned.unwrap().goal(),
        &Goal::link_at("hand", vec3(1.0, 2.0, 3.0)).with_rotation(Quat::from_xyzw(1.0, 0.0, 0.0, 0.0))
    );
    assert!(
        read("{joint_constraints: [{joint_name: turn, position: 9}]}").unwrap_err().contains("line 2: 9 is outside")
    );
    assert!(read("{joint_constraints: [{joint_name: knee, position: 0}]}").unwrap_err().contains("no joint \"knee\""));
}

#[test]
fn every_form_of_a_cloud_gives_the_same_points() {
    let points = [vec3(1.0, 1.0, -2.5), vec3(1.0, 1.0, 4.0)];
    let bytes = |numbers: &[f32]| numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>();
    let pcd = |data: &str| {
        format!("# A scan\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 2\nHEIGHT 1\nDATA {data}\n").into_bytes()
    };
    let ply = |format: &str, kind: &str| {
        let vertices =
            format!("element vertex 2\nproperty {kind} x\nproperty {kind} y\nproperty float z\nend_header\r\n");
        format!("ply\r\nformat {format} 1.0\nelement other 1\nproperty list uchar uchar all\n{vertices}").into_bytes()
    };
    // Four plain bytes, a copy of 12 from 4 back, and eight plain bytes.
    let packed =
        [&[17, 0, 0, 0, 24, 0, 0, 0, 3][..], &bytes(&[1.0]), &[7 << 5, 3, 3, 7], &bytes(&[-2.5, 4.0])].concat();
    let big = [&[1, 9, 0, 1, 0, 1][..], &(-2.5f32).to_be_bytes(), &[0, 1, 0, 1], &4f32.to_be_bytes()].concat();
    for (header, body) in [
        (
            b"FIELDS n x y z\nSIZE 1 4 4 8\nTYPE U F F F\nCOUNT 2 1 1 1\nPOINTS 3\nDATA ascii\n".to_vec(),
            b"7 7 1 1 -2.5\n7 7 nan nan nan\n7 7 1 1 4\n".to_vec(),
        ),
        (pcd("binary"), bytes(&[1.0, 1.0, -2.5, 1.0, 1.0, 4.0])),
        (pcd("binary_compressed"), packed),
        (ply("ascii", "double"), b"2 5 5\n1 1 -2.5\n1 1 4e0\n".to_vec()),
        (ply("binary_big_endian", "short"), big),
    ] {
        let (path, whole) = (write("ply", String::from_utf8_lossy(&header)), [header, body].concat());
        std::fs::write(&path, &whole).unwrap();
        assert_eq!(read_point_cloud(&path).as_deref(), Ok(&points[..]));
        std::fs::write(&path, &whole[..whole.len() - 5]).unwrap();
        assert!(read_point_cloud(&path).is_err());
    }
}

#[test]
fn a_cloud_is_hit_at_its_radius() {
    let wall: Vec<_> =
        (0..10_000).map(|index| vec3((index % 100) as f32 * 0.01, 0.5, (index / 100 - 50) as f32 * 0.01)).collect();
    let (robot, mut cloud) = (rod(), SolidModel::default());
    let solids = Solid::point_cloud(&wall, 0.05).unwrap();
    assert!(
        cloud
            .insert_all(solids.into_iter().enumerate().map(|(key, solid)| (key, solid, Affine3A::IDENTITY)))
            .is_empty()
    );
    // The rod's corner comes to y = 0.45.
    let contact = Workcell::new(&robot, &cloud).first_contact(&[[0.0], [1.0]]).unwrap().unwrap();
    assert!((contact.time - (0.45f64.asin() - 0.01)).abs() < 5e-4, "{contact:?}");
    assert!(Solid::point_cloud(&wall, 0.0).is_err() && Solid::point_cloud(&[Vec3::NAN], 1.0).is_err());
}

#[test]
fn two_robots_meet_only_if_they_are_there_at_one_time() {
    let (robot, nothing) = (rod(), SolidModel::<u32>::default());
    let swing = |times: [f64; 2]| Trajectory::new(&robot, &[[-1.0], [1.0]]).unwrap().with_times(&times).unwrap();
    let facing = Affine3A::from_scale_rotation_translation(
        Vec3::splat(2.0),
        Quat::from_rotation_z(std::f32::consts::PI),
        Vec3::X * 2.9,
    );
    let contact = |times: [f64; 2], margin: f64| {
        let mut all = Ensemble::default();
        all.add_robot(
            "a",
            &robot,
            &[(0.0, Affine3A::IDENTITY)],
            &swing([0.0, 2.0]).with_velocities(&[[0.0]; 2]).unwrap(),
        )
        .unwrap();
        all.add_robot("b", &robot, &[(0.0, facing)], &swing(times)).unwrap();
        let (motion, cell) =
            (all.trajectory(), Workcell::new(all.robot(), &nothing).with_margin(margin).with_self_margin(0.0));
        cell.first_contact_along(&motion).unwrap().map(|contact| (motion.time_at(contact.time), contact.other))
    };
    assert!(matches!(contact([0.5, 1.5], 0.0), Some((time, Part::Link(5))) if (0.9..1.0).contains(&time)));
    assert_eq!((contact([1.6, 3.0], 0.0), contact([-3.0, 0.2], 0.0)), (None, None));
    assert!(contact([1.6, 3.0], 0.9).is_some());
    // A jump takes no time, and is checked too.
    assert!(matches!(contact([1.0, 1.0], 0.0), Some((1.0, _))));
}

#[test]
fn a_base_drives_and_an_obstacle_passes_through_other_obstacles() {
    let (robot, wall) = (rod(), block([3.0, -9.0, -1.0], [3.1, 9.0, 1.0]));
    let (still, mut all) = (Trajectory::new(&robot, &[[0.0]]).unwrap(), Ensemble::default());
    let drive = read_course(write("csv", "time,x [mm],yaw [deg]\n0,0,90\n1,0,0\n5,4000,0\n")).unwrap();
    all.add_robot("", &robot, &drive, &still).unwrap();
    let flight = [(0.0, 5.0), (0.001, 2.5)]
        .map(|(time, x)| (time, Affine3A::from_translation(Vec3::X * x) * Affine3A::from_scale(Vec3::splat(0.1))));
    let ball = all.add_obstacle("ball", &Solid::sphere(1.0).unwrap(), &flight).unwrap();
    assert!(
        all.add_obstacle("ball", &Solid::default(), &flight).is_err()
            && all.add_obstacle("other", &Solid::default(), &[flight[1], flight[0]]).is_err()
    );
    let motion = all.trajectory();
    let contacts = Workcell::new(all.robot(), &wall).contacts_along(&motion).unwrap();
    let got: Vec<_> =
        contacts.iter().map(|contact| ((motion.time_at(contact.time) * 1e3).round(), contact.other)).collect();
    assert_eq!(got, [(2400.0, Part::Link(ball)), (3000.0, Part::Obstacle(0))]);
}

#[test]
fn a_scene_puts_a_driving_base_in_its_place_once() {
    let mut robot = rod();
    read_srdf(
        write("srdf", r#"<robot><virtual_joint name="v" type="planar" parent_frame="map" child_link="base"/></robot>"#),
        &mut robot,
    )
    .unwrap();
    let state = |name: &str| {
        write(
            "yaml",
            format!(
                "robot_state: {{multi_dof_joint_state: {{joint_names: [{name}], transforms: [{{translation: {{x: 2}}}}]}}}}"
            ),
        )
    };
    assert!(
        read_planning_scene(state("drone"), &mut robot).is_err()
            && read_planning_scene(write("yaml", "world: {collision_object: [1]}"), &mut robot).is_err()
    );
    read_planning_scene(state("v"), &mut robot).unwrap();
    let base = |values: &[(&str, f64)]| {
        robot.link_poses(&robot.pose_with(&[0.0], values.iter().copied()).unwrap()).unwrap()[0].translation.to_array()
    };
    assert_eq!(
        [base(&[]), base(&[("v/y", 1.0)]), base(&[("v/x", 3.0)])],
        [[2.0, 0.0, 0.0], [2.0, 1.0, 0.0], [3.0, 0.0, 0.0]]
    );
}

#[test]
fn limits_keep_their_units_and_a_course_must_be_plain() {
    let (mut robot, nothing) = (rod(), SolidModel::<u32>::default());
    let limits = write(
        "yaml",
        "default_velocity_scaling_factor: 0.5\njoint_limits: {j: {max_velocity: !degrees 18, max_position: 1}}",
    );
    let settings = read_joint_limits(limits, &mut robot, PlanSettings::default()).unwrap();
    let path = Workcell::new(&robot, &nothing).plan(&[0.0], &Goal::joints([("j", 1.0)]), &settings).unwrap();
    assert!((path.velocities(1).unwrap()[0] - 0.157).abs() < 1e-3 && robot.joints()[0].limits == Some([-3.2, 1.0]));
    let reads = ["t,yaw\n0,3.1\n1,-3.1", "t,yaw\n0,0\n1,6.28", "x\n0\n1", "t,x,x_vel\n0,0,1\n1,1,1"];
    assert_eq!(reads.map(|text| read_course(write("csv", text)).is_ok()), [true, false, false, false]);
}
