//! A URDF's joints, and the tree that they make of its links.

use glam::DVec3;
use roxmltree::Node;
use rustc_hash::FxHashMap;

use super::{name, numbers, origin};
use crate::formats::xml::{child, children, fault};
use crate::robot::{Drive, Joint, JointKind, Link, MovableJoint, Robot};

/// The index of each of some elements in their list, by name.
fn by_name<'a>(nodes: &[Node<'a, 'a>]) -> Result<FxHashMap<&'a str, usize>, String> {
    let mut indices = FxHashMap::default();
    for (index, &node) in nodes.iter().enumerate() {
        if indices.insert(name(node, "name")?, index).is_some() {
            return Err(fault(node, "has the name of an earlier one"));
        }
    }
    Ok(indices)
}

/// The joint as one that has a value, or `None` if it is fixed.
fn movable(node: Node) -> Result<Option<MovableJoint>, String> {
    let kind = name(node, "type")?;
    let limits = match kind {
        "fixed" => return Ok(None),
        "continuous" => None,
        "revolute" | "prismatic" => {
            let limit = child(node, "limit")?;
            let ([lower], [upper]) = (numbers(limit, "lower", Some([0.0]))?, numbers(limit, "upper", Some([0.0]))?);
            if lower > upper {
                return Err(fault(limit, "has its lower end above its upper"));
            }
            Some([lower, upper])
        }
        _ => {
            let cause = format!("has the type {kind:?}; only revolute, continuous, prismatic and fixed are supported");
            return Err(fault(node, &cause));
        }
    };
    let kind = if kind == "prismatic" { JointKind::Prismatic } else { JointKind::Revolute };
    Ok(Some(MovableJoint { name: name(node, "name")?.into(), limits, kind }))
}

/// The joints that have values of their own, and how each joint is driven.
fn read_drives(nodes: &[Node]) -> Result<(Vec<MovableJoint>, Vec<Option<Drive>>), String> {
    let (indices, kinds) = (by_name(nodes)?, nodes.iter().map(|&node| movable(node)).collect::<Result<Vec<_>, _>>()?);
    let mimic = |joint: usize| children(nodes[joint], "mimic").next();
    let leaders: Vec<_> = (0..nodes.len()).filter(|&joint| kinds[joint].is_some() && mimic(joint).is_none()).collect();
    let drive = |joint: usize| {
        let Some(movable) = &kinds[joint] else { return Ok(None) };
        let axis =
            children(nodes[joint], "axis").next().map_or(Ok([1.0, 0.0, 0.0]), |axis| numbers(axis, "xyz", None))?;
        let axis = DVec3::from(axis).try_normalize().ok_or_else(|| fault(nodes[joint], "has an axis of no length"))?;
        let (mut leader, mut multiplier, mut offset) = (joint, 1.0, 0.0);
        // The joint's value is `multiplier` times that of `leader`, plus `offset`. A chain of mimics
        // that is longer than the list of joints is a loop.
        for _ in 0..nodes.len() {
            let Some(node) = mimic(leader) else { break };
            let next = name(node, "joint")?;
            let found = indices.get(next).copied().filter(|&next| kinds[next].is_some());
            leader = found.ok_or_else(|| fault(node, &format!("names {next:?}, which is no movable joint")))?;
            offset += multiplier * numbers(node, "offset", Some([0.0]))?[0];
            multiplier *= numbers(node, "multiplier", Some([1.0]))?[0];
        }
        let leader =
            leaders.binary_search(&leader).map_err(|_| fault(nodes[joint], "mimics joints that go round in a loop"))?;
        Ok(Some(Drive { axis, is_prismatic: movable.kind == JointKind::Prismatic, leader, multiplier, offset }))
    };
    let drives = (0..nodes.len()).map(drive).collect::<Result<_, String>>()?;
    Ok((leaders.iter().filter_map(|&joint| kinds[joint].clone()).collect(), drives))
}

/// The robot with no geometry yet, and for each of its links the index in `links`.
pub(super) fn read_tree(root: Node, links: &[Node]) -> Result<(Robot, Vec<usize>), String> {
    let (indices, nodes) = (by_name(links)?, children(root, "joint").collect::<Vec<_>>());
    // For each link, the joint over it and that joint's parent.
    let mut parents: Vec<Option<(usize, usize)>> = vec![None; links.len()];
    for (joint, &node) in nodes.iter().enumerate() {
        let link = |tag: &'static str| {
            let link = name(child(node, tag)?, "link")?;
            indices.get(link).copied().ok_or_else(|| fault(node, &format!("has the {tag} {link:?}, which is no link")))
        };
        if parents[link("child")?].replace((joint, link("parent")?)).is_some() {
            return Err(fault(node, "gives its child a second parent, which closes a loop of links"));
        }
    }
    let (joints, drives) = read_drives(&nodes)?;
    let mut order: Vec<_> = (0..links.len()).filter(|&link| parents[link].is_none()).collect();
    if let [first, second, ..] = order[..] {
        let first = name(links[first], "name")?;
        return Err(fault(links[second], &format!("is a second root; no joint connects it with {first:?}")));
    }
    let robot_name = root.attribute("name").unwrap_or_default().into();
    let mut robot = Robot { name: robot_name, links: Vec::new(), joints, disabled: Default::default() };
    // A breadth-first search, with `order` as its queue, so each link comes after its parent.
    while let Some(&link) = order.get(robot.links.len()) {
        order.extend((0..links.len()).filter(|&other| parents[other].is_some_and(|over| over.1 == link)));
        let joint = parents[link].map(|(joint, parent)| {
            let parent = order.iter().position(|&known| known == parent).unwrap_or(0);
            let (name, origin) = (name(nodes[joint], "name")?.into(), origin(nodes[joint])?);
            Ok::<_, String>(Joint { name, parent, origin, drive: drives[joint] })
        });
        let name = name(links[link], "name")?.into();
        robot.links.push(Link { name, joint: joint.transpose()?, solid: None, visuals: Vec::new() });
    }
    // Going up from a link that the root does not reach ends in the loop.
    let stray = (0..links.len()).find(|link| !order.contains(link));
    match std::iter::successors(stray, |&link| Some(parents[link]?.1)).nth(links.len()) {
        Some(link) => Err(fault(links[link], "is in a loop of links")),
        None => Ok((robot, order)),
    }
}
