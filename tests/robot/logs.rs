//! Motions as ROS and its neighbours write them.

use bevy_space_model::formats::{JointMotion, read_joint_motion};
use bevy_space_model::robot::Robot;

use crate::kit::{HINGE, ROD, link, load, write};
use crate::motions::arm;

fn rod() -> Robot {
    load(&[link("base", ""), ROD.into(), HINGE.into()])
}

fn read(robot: &Robot, extension: &str, text: &str) -> Result<JointMotion, String> {
    read_joint_motion(write(extension, text), robot).map_err(|error| error.to_string())
}

#[test]
fn every_tool_gives_the_same_motion() {
    let robot = rod();
    // From 0 to 2 in half a second. One that starts at a speed of 16 and stops is at 2 when it is halfway.
    for (extension, text, halfway) in [
        ("csv", "# time,j\n0.000000000000000000e+00,0.0\n0.5,2.0\n", 1.0),
        ("txt", "# Run 3\n# time j\n0 0\n# 9 9\n0.5   2\n", 1.0),
        ("csv", "time [ms] j [deg]\n0 0\n500 114.59155902616465\n", 1.0),
        ("csv", ",time_s,j_rad,j_effort\n0,0,0,9\n1,0.5,2,9\n", 1.0),
        ("csv", "t;j;j (rad/s)\n0;0;16\n0,5;2;0\n", 2.0),
        ("csv", "time,j.position,vel_j\n0,0,16\n0.5,2,0\n", 2.0),
        (
            "csv",
            "%time,field.header.seq,field.name0,field.position0,field.velocity0\n1000000000,1,j,0,16\n1500000000,2,j,2,0\n",
            2.0,
        ),
        (
            "csv",
            "__time,/joint_states/header/stamp,/joint_states/j/position,/joint_states/j/velocity\n0,1,0,16\n0.2,,,\n0.5,2,2,0\n",
            2.0,
        ),
        (
            "yaml",
            "joint_names: [j]\npoints:\n- positions: [0]\n  velocities: []\n  time_from_start: 0\n- positions: [2]\n  time_from_start: {secs: 0, nsecs: 500000000}\n---\n",
            1.0,
        ),
        (
            "yaml",
            "header: {stamp: {sec: 1}}\nname: [j]\nposition: [0]\n---\nheader: {stamp: 1.5}\nname: [j]\nposition: [2]\n",
            1.0,
        ),
        (
            "json",
            "{\"goal\":{\"trajectory\":{\"joint_names\":[\"j\"],\n\t\"points\":[{\"positions\":[0],\"velocities\":[16],\"time_from_start\":{\"sec\":0,\"nanosec\":0}},{\"positions\":[2],\"velocities\":[0],\"time_from_start\":0.5}]}}}",
            2.0,
        ),
    ] {
        let motion = read(&robot, extension, text).unwrap();
        let trajectory = motion.trajectory(&robot).unwrap();
        let got = [trajectory.pose_at(0.5)[0], trajectory.pose_at(1.0)[0], motion.times[1] - motion.times[0]];
        assert!(got.iter().zip([halfway, 2.0, 0.5]).all(|(got, want)| (got - want).abs() < 1e-9), "{text}: {got:?}");
        assert_eq!((motion.waypoints.len(), motion.warnings().next()), (2, None), "{text}");
    }
}

#[test]
fn a_joint_that_a_row_leaves_out_goes_evenly() {
    let text = "__time,/arm/turn/position,/hand/grip/position\n0,0\n1,,0.01\n4,2\n5,,0.03\n";
    let waypoints = read(&arm(), "csv", text).unwrap().waypoints;
    let got: Vec<_> = waypoints.iter().map(|pose| (pose[0], (pose[5] * 1e3).round())).collect();
    assert_eq!(got, [(0.0, 10.0), (0.5, 10.0), (2.0, 25.0), (2.0, 30.0)]);
}

#[test]
fn a_row_of_another_publisher_changes_no_curve_and_hides_no_wrap() {
    let robot = arm();
    let text =
        "__time,/a/turn/position,/a/turn/velocity,/a/roll/position,/b/grip/position\n0,0,2,3\n0.3,,,,0\n1,1,-1,-3\n";
    let [mut sparse, mut dense] =
        [text, &text.replace("0.3,,,,0\n", "")].map(|text| read(&robot, "csv", text).unwrap());
    assert!(sparse.warnings().any(|warning| warning.contains("--short-way")));
    [&mut sparse, &mut dense].into_iter().for_each(JointMotion::take_short_way);
    let [sparse, dense] = [sparse, dense].map(|motion| motion.trajectory(&robot).unwrap());
    for seconds in [0.1, 0.3, 0.8] {
        let [own, other] = [&sparse, &dense].map(|motion| motion.pose_at(motion.waypoint_at(seconds)));
        assert!(own.iter().zip(other).all(|(own, other)| (own - other).abs() < 1e-12), "{seconds}");
    }
    let log = "%time,field.name0,field.name1,field.position0,field.position1\n0,turn,elbow,1,2\n5,grip,0.01,0\n";
    assert_eq!(read(&robot, "csv", log).unwrap().waypoints[1], [1.0, 0.0, 2.0, 0.0, 0.0, 0.01]);
}

#[test]
fn what_is_a_little_off_gets_one_warning() {
    let robot = arm();
    for (text, want) in [
        ("elbow\n2.6005\n2.61\n", "line 2: 2.6005 is outside the limits"),
        ("grip,grip_mirror\n0.02,0.022\n", "mimics another"),
        ("time,elbow\n0,0\n0.1,1\n", "velocity limit of 2"),
        ("roll\n3\n-3\n", "--short-way"),
        ("elbow,elbow_vel\n0,0\n1,0\n", "no times"),
    ] {
        let motion = read(&robot, "csv", text).unwrap();
        assert!(matches!(motion.warnings().collect::<Vec<_>>()[..], [one] if one.contains(want)), "{motion:?}");
    }
    let mut motion = read(&robot, "csv", "roll\n3\n-3\n-2\n3.1\n").unwrap();
    motion.take_short_way();
    let rolls: Vec<_> = motion.waypoints.iter().map(|pose| (pose[4] * 100.0).round()).collect();
    assert_eq!((rolls, motion.warnings().count()), (vec![300.0, 328.0, 428.0, 310.0], 0));
}

#[test]
fn a_bad_motion_is_refused_with_its_line_and_cause() {
    let laughs =
        (1..12).map(|level| format!("a{level}: &a{level} [{}]\n", vec![format!("*a{}", level - 1); 9].join(",")));
    let laughs = format!("a0: &a0 [1]\n{}", laughs.collect::<String>());
    for (extension, text, want) in [
        (
            "csv",
            "j\n0\n120\n",
            "line 3: 120 is outside the limits of joint \"j\", -3.2 to 3.2; if the file is in degrees",
        ),
        ("csv", "j [mm]\n0\n", "line 1: the unit of \"j [mm]\""),
        ("csv", "j,j_pos\n0,0\n", "twice"),
        ("csv", "t,j,j_vel\n0,0,1e300\n1,0,0\n", "line 2: between waypoints 1 and 2"),
        ("csv", "%time,field.name0,field.position0\n0,k,0\n", "line 2: the robot has no movable joint \"k\""),
        ("yaml", "joint_names: [k]\npoints: [{positions: [0]}]", "line 1: the robot has no movable joint \"k\""),
        ("yaml", "joint_names: [j]\npoints:\n- positions: [0, 1]", "line 3: there are 2 values"),
        ("yaml", "joint_names: [j]\npoints:\n- positions: [0]\n  velocity: [1]", "line 4: `velocity` is not supported"),
        ("yaml", "joint_names: [j]\npoints:\n- transforms: [{}]", "MultiDOFJointTrajectory"),
        ("json", "{\"joint_names\": [\"j\"],\n\"points\": [", "not whole"),
        ("json", &"[".repeat(100), "more than 64 deep"),
        ("yaml", &laughs, "more than 1000000 values"),
    ] {
        let error = read(&rod(), extension, text).unwrap_err();
        assert!(error.contains(want), "{error}");
    }
}
