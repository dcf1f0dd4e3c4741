//! A URDF's joints, and the tree that they make of its links.

use glam::{DAffine3, DQuat, DVec3};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::element::Element;
use crate::base::angles;
use crate::robot::{Drive, Joint, JointKind, MovableJoint, Robot, add_free_joint};

/// A limit past this is taken to be this, so that no arithmetic on it overflows.
const HUGE: f64 = 1e30;

/// The pose that an element's `origin` gives.
pub(super) fn origin(element: &Element) -> Result<DAffine3, String> {
    let Some(origin) = element.first("origin") else { return Ok(DAffine3::IDENTITY) };
    let is_read = |key: &str| ["xyz", "rpy", "quat_xyzw"].contains(&key) || key.starts_with("xmlns");
    if let Some((key, _)) = origin.attributes.iter().find(|attribute| !is_read(&attribute.0)) {
        return Err(origin.fault(&format!("has `{key:.40}`, which is not supported; use xyz, with rpy or quat_xyzw")));
    }
    let rotation = match (origin.attribute("quat_xyzw"), origin.attribute("rpy")) {
        (Some(_), Some(_)) => return Err(origin.fault("has both rpy and quat_xyzw")),
        (Some(_), None) => {
            let parts = glam::DVec4::from(origin.numbers("quat_xyzw", None)?).try_normalize();
            DQuat::from_vec4(parts.ok_or_else(|| origin.fault("has a quat_xyzw of no length"))?)
        }
        (None, _) => angles::roll_pitch_yaw(origin.numbers("rpy", Some([0.0; 3]))?),
    };
    Ok(DAffine3::from_rotation_translation(rotation, origin.numbers("xyz", Some([0.0; 3]))?.into()))
}

/// The index of each of some elements in their list, by name.
fn by_name<'a>(elements: &[&'a Element]) -> Result<FxHashMap<&'a str, usize>, String> {
    let mut indices = FxHashMap::default();
    for (index, element) in elements.iter().enumerate() {
        if indices.insert(element.required("name")?, index).is_some() {
            return Err(element.fault("has the name of an earlier one"));
        }
    }
    Ok(indices)
}

fn axis(joint: &Element, default: DVec3) -> Result<DVec3, String> {
    let axis = joint.first("axis").map_or(Ok(default.into()), |axis| axis.numbers("xyz", None))?;
    DVec3::from(axis).try_normalize().ok_or_else(|| joint.fault("has an axis of no length"))
}

fn limits(joint: &Element) -> Result<[f64; 2], String> {
    let limit = joint.child("limit")?;
    let end = |key: &str| {
        let text = limit.attribute(key).unwrap_or("0");
        let number = text.trim().parse().ok().filter(|number: &f64| !number.is_nan());
        number.ok_or_else(|| limit.fault(&format!("has {key}=\"{text:.60}\", which is not a number")))
    };
    let [lower, upper] = [end("lower")?, end("upper")?].map(|end| end.clamp(-HUGE, HUGE));
    if lower > upper { Err(limit.fault("has its lower end above its upper")) } else { Ok([lower, upper]) }
}

/// How a joint is driven. It adds its values, unless it mimics another, whose value is filled in later.
fn read_drives(joint: &Element, robot: &mut Robot) -> Result<SmallVec<[Drive; 1]>, String> {
    let (name, is_mimic) = (joint.required("name")?, joint.first("mimic").is_some());
    let (kind, limits) = match joint.required("type")? {
        "fixed" => return Ok(SmallVec::new()),
        "continuous" => (JointKind::Revolute, None),
        "revolute" => (JointKind::Revolute, Some(limits(joint)?)),
        "prismatic" => (JointKind::Prismatic, Some(limits(joint)?)),
        "planar" | "floating" if is_mimic => return Err(joint.fault("has several values, and so cannot <mimic>")),
        "floating" => return Ok(add_free_joint(name, None, &mut robot.joints)),
        "planar" => {
            let normal = axis(joint, DVec3::Z)?;
            if !normal.abs_diff_eq(DVec3::Z, 1e-9) {
                robot.warnings.push(joint.fault("moves in the plane across its axis; MoveIt would take the XY plane"));
            }
            return Ok(add_free_joint(name, Some(normal), &mut robot.joints));
        }
        other => {
            let kinds = "revolute, continuous, prismatic, planar, floating and fixed";
            return Err(joint.fault(&format!("has the type \"{other:.40}\"; only {kinds} are supported")));
        }
    };
    let drive = Drive { kind, axis: axis(joint, DVec3::X)?, leader: robot.joints.len(), multiplier: 1.0, offset: 0.0 };
    if !is_mimic {
        let limit =
            |key: &str| joint.first("limit")?.numbers(key, None).ok().map(|[limit]| limit).filter(|&limit| limit > 0.0);
        let (max_velocity, max_acceleration) = (limit("velocity"), limit("acceleration"));
        robot.joints.push(MovableJoint {
            max_velocity,
            max_acceleration,
            ..MovableJoint::new(name.into(), kind, limits)
        });
    }
    Ok(smallvec![drive])
}

/// Each joint, in the order of the file. Their values are added to the robot.
fn read_joints(elements: &[&Element], robot: &mut Robot) -> Result<Vec<Joint>, String> {
    let (indices, mut joints) = (by_name(elements)?, Vec::new());
    for element in elements {
        let (name, drives) = (element.required("name")?.into(), read_drives(element, robot)?);
        joints.push(Joint { name, origin: origin(element)?, drives, ..Joint::default() });
    }
    for joint in 0..joints.len() {
        let (mut leader, mut multiplier, mut offset, mut steps) = (joint, 1.0, 0.0, 0);
        // The joint's value is `multiplier` times that of `leader`, plus `offset`.
        while let Some(mimic) = elements[leader].first("mimic").filter(|_| !joints[leader].is_fixed()) {
            let next = mimic.required("joint")?;
            let found = indices.get(next).copied().filter(|&next| joints[next].drives.len() == 1);
            leader =
                found.ok_or_else(|| mimic.fault(&format!("names {next:?}, which is no movable joint of one value")))?;
            offset += multiplier * mimic.numbers("offset", Some([0.0]))?[0];
            multiplier *= mimic.numbers("multiplier", Some([1.0]))?[0];
            steps += 1;
            if steps > joints.len() {
                return Err(elements[joint].fault("mimics joints that go round in a loop"));
            }
        }
        if leader != joint {
            let leader = joints[leader].drives[0].leader;
            joints[joint].drives[0] = Drive { leader, multiplier, offset, ..joints[joint].drives[0] };
        }
    }
    robot.own_joints = robot.joints.len();
    Ok(joints)
}

/// The robot with no geometry yet, and for each of its links the index in `links`.
pub(super) fn read_tree(root: &Element, links: &[&Element]) -> Result<(Robot, Vec<usize>), String> {
    let (indices, elements) = (by_name(links)?, root.all("joint").collect::<Vec<_>>());
    // For each link, the joint over it and that joint's parent.
    let mut parents: Vec<Option<(usize, usize)>> = vec![None; links.len()];
    for (joint, element) in elements.iter().enumerate() {
        let link = |tag: &str| {
            let link = element.child(tag)?.required("link")?;
            indices
                .get(link)
                .copied()
                .ok_or_else(|| element.fault(&format!("has the {tag} {link:?}, which is no link")))
        };
        if parents[link("child")?].replace((joint, link("parent")?)).is_some() {
            return Err(element.fault("gives its child a second parent, which closes a loop of links"));
        }
    }
    let mut robot = Robot::new(root.attribute("name").unwrap_or_default());
    let joints = read_joints(&elements, &mut robot)?;
    let mut order: Vec<_> = (0..links.len()).filter(|&link| parents[link].is_none()).collect();
    if let [first, second, ..] = order[..] {
        let first = links[first].required("name")?;
        return Err(links[second].fault(&format!("is a second root; no joint connects it with {first:?}")));
    }
    // A breadth-first search, with `order` as its queue, so each link comes after its parent.
    while let Some(&link) = order.get(robot.links.len()) {
        order.extend((0..links.len()).filter(|&other| parents[other].is_some_and(|over| over.1 == link)));
        let parent = parents[link].and_then(|(_, parent)| order.iter().position(|&known| known == parent));
        let joint = parents[link].map(|(joint, _)| joints[joint].clone()).unwrap_or_default();
        robot.add_link(links[link].required("name")?, parent, joint);
    }
    // Going up from a link that the root does not reach ends in the loop.
    let stray = (0..links.len()).find(|link| !order.contains(link));
    match std::iter::successors(stray, |&link| Some(parents[link]?.1)).nth(links.len()) {
        Some(link) => Err(links[link].fault("is in a loop of links")),
        None => Ok((robot, order)),
    }
}
